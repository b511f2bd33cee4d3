using System.Threading.Channels;
using Balancer.Core.Sizes;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Host.Tests.Vms;

public sealed class VmPollerTests : IDisposable
{
    private static readonly VmReading Reading = new(ByteSize.FromGiB(4), ByteSize.FromGiB(4), ByteSize.FromGiB(4));

    private readonly FakeTimeProvider _time = new();
    private readonly HeldMachine _machine = new();
    private readonly CancellationTokenSource _stop = new();
    private readonly VmPoller _poller;

    public VmPollerTests()
    {
        _poller = new VmPoller(_machine, _time);
        _ = _poller.RunAsync(_stop.Token);
    }

    public void Dispose()
    {
        _stop.Cancel();
        _stop.Dispose();
        _poller.Dispose();
        _machine.Dispose();
    }

    [Fact]
    public async Task Send_WhileACallIsInFlight_SendsOnlyTheLastTargetAfterIt()
    {
        var read = await NextCallAsync();
        _poller.Send(ByteSize.FromGiB(1));
        _poller.Send(ByteSize.FromGiB(2));
        read.Answer.SetResult(Reading);

        var resize = await NextCallAsync();
        Assert.Equal(ByteSize.FromGiB(2), resize.Target);
        Assert.Null(_poller.State.AcknowledgedTarget);

        resize.Answer.SetResult(Reading);
        Assert.Null((await NextCallAsync()).Target);
        Assert.Equal(ByteSize.FromGiB(2), _poller.State.AcknowledgedTarget);
    }

    [Fact]
    public async Task State_AfterASlowAnswer_IsDatedByTheQuestion()
    {
        var askedAt = _time.GetTimestamp();
        var read = await NextCallAsync();
        _time.Advance(TimeSpan.FromSeconds(3));
        read.Answer.SetResult(Reading);

        await NextCallAsync();
        Assert.Equal(askedAt, _poller.State.AskedAt);
    }

    [Fact]
    public async Task Send_BeforeAFailure_IsDroppedAndTheProblemEndsWithTheNextReading()
    {
        (await NextCallAsync()).Answer.SetResult(Reading);
        var failing = await NextCallAsync();
        _poller.Send(ByteSize.FromGiB(1));
        failing.Answer.SetException(new HypervisorException("Gone."));

        var retry = await NextCallAsync();
        Assert.Null(retry.Target);
        Assert.Equal(("Gone.", Reading), (_poller.State.Problem, _poller.State.Reading));

        retry.Answer.SetResult(Reading);
        Assert.Null((await NextCallAsync()).Target);
        Assert.Null(_poller.State.Problem);
    }

    private async Task<Call> NextCallAsync()
    {
        var call = await Wait.ForAsync(() => Task.FromResult(TakeCallOrPassTime()), taken => taken is not null);
        return call!;
    }

    private Call? TakeCallOrPassTime()
    {
        if (!_machine.Calls.Reader.TryRead(out var call))
        {
            _time.Advance(VmPoller.Interval);
        }

        return call;
    }

    /// <param name="Target">Null for a reading.</param>
    private sealed record Call(ByteSize? Target, TaskCompletionSource<VmReading> Answer);

    /// <summary>A hypervisor whose every call waits for the test to answer it.</summary>
    private sealed class HeldMachine : IVirtualMachine
    {
        public Channel<Call> Calls { get; } = Channel.CreateUnbounded<Call>();

        public Task<VmReading> ReadAsync(CancellationToken cancellation) => Hold(target: null, cancellation);

        public Task ResizeAsync(ByteSize target, CancellationToken cancellation) => Hold(target, cancellation);

        public void Dispose() => Calls.Writer.TryComplete();

        private Task<VmReading> Hold(ByteSize? target, CancellationToken cancellation)
        {
            var call = new Call(target, new());
            Calls.Writer.TryWrite(call);
            return call.Answer.Task.WaitAsync(cancellation);
        }
    }
}
