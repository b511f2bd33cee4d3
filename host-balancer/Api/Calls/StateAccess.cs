using Balancer.Host.Api.Replies;
using Balancer.Host.State;
using Grpc.Core;

namespace Balancer.Host.Api.Calls;

/// <summary>How calls reach the state. Readers queue apart, so that a change waits for one of them at most.</summary>
internal sealed class StateAccess(StateStore state) : IDisposable
{
    private readonly SemaphoreSlim _readers = new(1);

    public static async Task<T> RefusingFaultsAsync<T>(Task<T> work)
    {
        try
        {
            return await work;
        }
        catch (StateException exception)
        {
            throw Refusal.Of(StatusCode.Unavailable, "STATE_UNUSABLE", exception.Message);
        }
    }

    public Task<T> ChangeAsync<T>(Func<T> change, CancellationToken cancellation) =>
        RefusingFaultsAsync(state.UseAsync(change, cancellation));

    public Task<T> ReadAsync<T>(Func<T> read, CancellationToken cancellation) =>
        AsReaderAsync(() => state.UseAsync(read, cancellation), cancellation);

    public async Task<T> AsReaderAsync<T>(Func<Task<T>> work, CancellationToken cancellation)
    {
        await _readers.WaitAsync(cancellation);
        try
        {
            return await RefusingFaultsAsync(work());
        }
        finally
        {
            _readers.Release();
        }
    }

    public void Dispose() => _readers.Dispose();
}
