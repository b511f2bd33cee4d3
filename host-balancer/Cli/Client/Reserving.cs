using Balancer.V1;
using Grpc.Core;
using Polly;

namespace Balancer.Host.Cli.Client;

/// <summary>Makes a reservation and waits for its outcome, through a restart of the service if need be.</summary>
internal static class Reserving
{
    private static readonly ResiliencePipeline ThroughRestarts = new ResiliencePipelineBuilder()
        .AddRetry(new()
        {
            ShouldHandle = new PredicateBuilder().Handle<RpcException>(
                failure => failure.StatusCode is StatusCode.Unavailable or StatusCode.Internal),
            MaxRetryAttempts = 15,
            Delay = TimeSpan.FromSeconds(1),
        })
        .Build();

    /// <summary>If the wait is cancelled, so is the reservation.</summary>
    public static async Task<Reservation> RunAsync(
        Conversation talk, CreateReservationRequest request, Action<Reservation> showProgress)
    {
        var latest = await talk.Client.CreateReservationAsync(request, talk.Unary);
        try
        {
            await ThroughRestarts.ExecuteAsync(FollowAsync, talk.Cancellation);
            return latest;
        }
        catch (Exception) when (talk.Cancellation.IsCancellationRequested)
        {
            var lastCall = talk.Unary.WithCancellationToken(CancellationToken.None);
            await talk.Client.ReleaseReservationAsync(new() { Id = latest.Id }, lastCall);
            throw;
        }

        async ValueTask FollowAsync(CancellationToken cancellation)
        {
            using var watch = talk.Client.WatchReservation(new() { Id = latest.Id }, talk.Streaming);
            await foreach (var reservation in watch.ResponseStream.ReadAllAsync(cancellation))
            {
                showProgress(latest = reservation);
            }

            if (latest.State == ReservationState.Pending)
            {
                throw new RpcException(new Status(StatusCode.Unavailable, "The service has stopped."));
            }
        }
    }

    public static bool IsMet(this Reservation reservation) =>
        reservation.State is ReservationState.Granted or ReservationState.HandedOver;
}
