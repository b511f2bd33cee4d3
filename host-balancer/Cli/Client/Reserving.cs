using Balancer.V1;
using Grpc.Core;
using Polly;

namespace Balancer.Host.Cli.Client;

/// <summary>Makes a reservation and waits for its outcome, through a restart of the service if need be.</summary>
internal static class Reserving
{
    private static readonly TimeSpan AskingInterval = TimeSpan.FromMilliseconds(100);

    private static readonly ResiliencePipeline ThroughRestarts = new ResiliencePipelineBuilder()
        .AddRetry(new()
        {
            ShouldHandle = new PredicateBuilder().Handle<RpcException>(
                failure => failure.StatusCode is StatusCode.Unavailable or StatusCode.Internal),
            MaxRetryAttempts = 15,
            Delay = TimeSpan.FromSeconds(1),
        })
        .Build();

    /// <summary>If the wait is cancelled or fails, the reservation is given back.</summary>
    public static async Task<Reservation> RunAsync(
        Conversation talk, CreateReservationRequest request, Action<Reservation> showProgress)
    {
        // An interruption waits for this call, whose reply has the id to give back.
        var latest = await talk.Client.CreateReservationAsync(
            request, talk.Unary.WithCancellationToken(CancellationToken.None));
        try
        {
            await ThroughRestarts.ExecuteAsync(FollowAsync, talk.Cancellation);
            return latest;
        }
        catch (Exception)
        {
            var lastCall = talk.Unary.WithCancellationToken(CancellationToken.None);
            Task release = talk.Client.ReleaseReservationAsync(new() { Id = latest.Id }, lastCall).ResponseAsync;
            await release.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }

        // It asks instead of watching, since watches are limited and a start must not depend on who else holds them.
        async ValueTask FollowAsync(CancellationToken cancellation)
        {
            while (latest.State == ReservationState.Pending)
            {
                await Task.Delay(AskingInterval, TimeProvider.System, cancellation);
                showProgress(latest = await talk.Client.GetReservationAsync(new() { Id = latest.Id }, talk.Unary));
            }
        }
    }

    public static bool IsMet(this Reservation reservation) =>
        reservation.State is ReservationState.Granted or ReservationState.HandedOver;
}
