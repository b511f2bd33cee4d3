using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;

namespace Balancer.Benchmarks.Drills;

/// <summary>Two guests that each hold a large set and take turns at using it, so memory has to move.</summary>
internal sealed class SeeSaw(Stage stage, GuestJob[] loads, CancellationToken cancellation)
{
    public static readonly ByteSize Pool = ByteSize.FromMiB(640);

    private const string Load = "exec vmbal-load anon 86400:300:40000";

    /// <summary>Below this the busy guest thrashes, and would still after it had been given a little more.</summary>
    private static readonly ByteSize NearlyServed = ByteSize.FromMiB(368);

    private int _busy;

    public static GuestSpec[] Specs =>
        [new() { Name = "left", CanReboot = true }, new() { Name = "right", CanReboot = true }];

    public LabGuest Busy => stage.Guests[_busy];

    public LabGuest Idle => stage.Guests[1 - _busy];

    public bool IsServed => stage.SizeOf(Busy) >= NearlyServed;

    /// <summary>Starts loads, agents and service, and returns when the busy guest has been served.</summary>
    public static async Task<SeeSaw> StartAsync(Stage stage, CancellationToken cancellation)
    {
        var loads = await Task.WhenAll(stage.Guests.Select(guest => GuestJob.StartAsync(guest, Load, cancellation)));
        await loads[1].SignalAsync("STOP", cancellation);
        await Task.WhenAll(stage.Guests.Select(guest => guest.Balloon.ResizeAsync(Pool / 2, cancellation)));
        await stage.StartAgentsAsync();
        await stage.StartServiceAsync();
        var seeSaw = new SeeSaw(stage, loads, cancellation);
        await seeSaw.UntilServedAsync();
        return seeSaw;
    }

    public Task UntilServedAsync() => stage.UntilAsync($"{Busy.Spec.Name} to reach {NearlyServed}", () => IsServed);

    /// <summary>Changes turns if need be, so that the busy guest lacks memory which the other could give.</summary>
    public async Task EnsureDemandAsync()
    {
        if (IsServed)
        {
            await loads[_busy].SignalAsync("STOP", cancellation);
            _busy = 1 - _busy;
            await loads[_busy].SignalAsync("CONT", cancellation);
            stage.Note($"It is {Busy.Spec.Name}'s turn.");
        }
    }
}
