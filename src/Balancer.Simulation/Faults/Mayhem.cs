using Balancer.Core.Observations;
using Balancer.Planning.Reservations;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Simulation.Faults;

/// <summary>Makes up a host and what befalls it: storms of events, with calms in which it must come right.</summary>
internal sealed class Mayhem
{
    private const int FewestVms = 2;
    private const int MostVms = 5;

    private readonly ModelHost _host;
    private readonly Random _random;
    private readonly Story _story;
    private readonly (int Weight, Action<ModelVm> Happen)[] _events;
    private readonly List<(ModelVm Vm, TimeSpan HealsAt)> _faulty = [];
    private readonly int _scale;
    private int _started;
    private int _leftInStorm;
    private TimeSpan _nextAt;
    private TimeSpan _resumesAt;

    public Mayhem(ModelHost host, Random random, Story story)
    {
        (_host, _random, _story) = (host, random, story);
        _scale = random.GetItems<int>([1, 16, 256], 1)[0];
        _events =
        [
            (20, BeginFault), (8, ChangeLoad), (3, ChangeFloor), (1, Stream), (2, Reboot), (2, Stop),
            (2, _ => Start()), (3, _ => ResizePool()), (3, _ => Crash()), (1, _ => JumpClock()), (1, _ => Stall()),
            (3, ChangeSwap), (1, Kill), (2, _ => Pause()), (2, _ => Reserve()),
        ];
        for (var count = random.Next(FewestVms, MostVms + 1); count > 0; count--)
        {
            Start();
        }

        ResizePool();
    }

    public bool IsSound(ModelVm vm)
    {
        foreach (var entry in _faulty)
        {
            if (entry.Vm == vm)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Brings about whatever is due before the next round.</summary>
    public void Act()
    {
        for (var index = _faulty.Count - 1; index >= 0; index--)
        {
            if (_faulty[index].HealsAt <= _host.Now)
            {
                VmFaults.Heal(_faulty[index].Vm);
                Tell(_faulty[index].Vm.Name, "is sound again");
                _faulty.RemoveAt(index);
            }
        }

        if (_host.Pool.Observe && _host.Now >= _resumesAt)
        {
            _host.Pool = _host.Pool with { Observe = false };
            Tell("service", "resumes");
        }

        // The service passes only those that are active.
        if (_host.Pool.Reservations is [var request]
            && _host.Round.Reservations.GetValueOrDefault(request.Id) is { IsActive: false } end)
        {
            _host.Pool = _host.Pool with { Reservations = [] };
            Tell("reservation", $"has ended: {end.Reason}");
        }

        while (_host.Now >= _nextAt)
        {
            _leftInStorm = _leftInStorm == 0 ? _random.Next(5, 60) : _leftInStorm - 1;
            PickEvent()(_host.Vms[_random.Next(_host.Vms.Count)]);

            // Gaps are spread over the scales, so that events often strike in the middle of each other's effects.
            _nextAt = _host.Now + TimeSpan.FromSeconds(_leftInStorm == 0 ? Between(200, 600) : AnyScale(0.1, 20));
        }
    }

    private Action<ModelVm> PickEvent()
    {
        var ticket = _random.Next(_events.Sum(candidate => candidate.Weight));
        return _events.First(candidate => (ticket -= candidate.Weight) < 0).Happen;
    }

    private void BeginFault(ModelVm vm)
    {
        Tell(vm.Name, VmFaults.Begin(vm, _random));
        HealAfter(vm, AnyScale(1, 400));
    }

    private void HealAfter(ModelVm vm, double seconds)
    {
        _faulty.RemoveAll(entry => entry.Vm == vm);
        _faulty.Add((vm, _host.Now + TimeSpan.FromSeconds(seconds)));
    }

    private void ChangeLoad(ModelVm vm)
    {
        (vm.Guest.WorkingSet, vm.Guest.StreamingStall) = (vm.Full * Between(0.05, 1), 0);
        Tell(vm.Name, $"works on {MiB(vm.Guest.WorkingSet)}");
    }

    private void ChangeFloor(ModelVm vm)
    {
        vm.Guest.Floor = Between(vm.Guest.Overhead, Math.Max(vm.Guest.Overhead, vm.Size));
        Tell(vm.Name, $"has a floor of {MiB(vm.Guest.Floor)}");
    }

    private void ChangeSwap(ModelVm vm)
    {
        vm.Guest.SwapFree = SomeSwap(vm.Full);
        Tell(vm.Name, $"has {MiB(vm.Guest.SwapFree)} of free swap");
    }

    private double SomeSwap(double full) => _random.Next(3) == 0 ? 0 : full * AnyScale(0.05, 2);

    private void Kill(ModelVm vm)
    {
        vm.Guest.OomKills++;
        Tell(vm.Name, "kills a process");
    }

    private void Pause()
    {
        _host.Pool = _host.Pool with { Observe = true };
        _resumesAt = _host.Now + TimeSpan.FromSeconds(AnyScale(1, 60));
        Tell("service", "is paused");
    }

    private void Reserve()
    {
        var size = MiB(Math.Round(_host.Pool.Size.MiB * AnyScale(0.01, 0.3)));
        var request = new ReservationRequest($"r{_story.Events}", size, TimeSpan.FromSeconds(AnyScale(10, 300)));
        _host.Pool = _host.Pool with { Reservations = [request] };
        Tell("reservation", $"asks for {size}");
    }

    private void Stream(ModelVm vm)
    {
        vm.Guest.StreamingStall = Between(0.1, 0.9);
        Tell(vm.Name, "streams a backup");
    }

    private void Reboot(ModelVm vm)
    {
        vm.Reboot(_host.Now);
        (vm.CanResize, vm.HasStatistics, vm.AlterReport) = (false, false, _ => null);
        Tell(vm.Name, "reboots");
        HealAfter(vm, Between(1, 20));
    }

    private void Stop(ModelVm vm)
    {
        if (_host.Vms.Count > FewestVms)
        {
            _host.Vms.Remove(vm);
            _faulty.RemoveAll(entry => entry.Vm == vm);
            Tell(vm.Name, "is gone");
        }
    }

    private void Start()
    {
        if (_host.Vms.Count == MostVms)
        {
            return;
        }

        var full = 256.0 * _scale * _random.Next(1, 9);
        var boots = _random.Next(3) == 0;
        var size = boots ? full : Math.Round(full * Between(0.3, 1));
        var needs = full * Between(0.1, 1.1);
        var offline = _random.Next(8) == 0 ? Math.Round(full * Between(0, 0.25)) : 0;
        var guest = new ModelGuest(full, needs * 0.9)
        {
            Overhead = offline + (needs * 0.1),
            Floor = offline + (needs * 0.2),
            Offline = offline,
            SwapFree = SomeSwap(full),
            ReadSpeed = AnyScale(10, 1000),
        };
        // A balloon, like a disk, is no faster for a larger VM.
        var speeds = (Shrink: AnyScale(40, 500), Grow: AnyScale(200, 2000));
        var vm = new ModelVm($"vm{_started++}", full, size, guest)
        {
            Settings = new VmSettings
            {
                Shares = _random.Next(500, 2000),
                Min = _random.Next(4) == 0 ? MiB(Math.Round(full * Between(0.1, 0.4))) : null,
            },
            UsualSpeeds = speeds,
            ShrinkSpeed = speeds.Shrink,
            GrowSpeed = speeds.Grow,
            HasAgent = _random.Next(5) > 0,
            HasStatistics = true,
            ShowsBoot = _random.Next(4) > 0,
        };
        vm.Guest.UptimeAtStart = boots ? -_host.Now : vm.Guest.UptimeAtStart;
        _host.Vms.Add(vm);
        Tell(vm.Name, $"{(boots ? "boots" : "arrives")} with {MiB(size)} of {MiB(full)}, "
            + $"{(vm.HasAgent ? "an" : "no")} agent and work on {MiB(guest.WorkingSet)}, {MiB(offline)} offline, "
            + $"{MiB(guest.SwapFree)} of swap, {vm.Settings.Shares} shares and a minimum of {vm.Settings.Min}");
    }

    private void ResizePool()
    {
        _host.Pool = _host.Pool with { Size = MiB(Math.Round(_host.Vms.Sum(vm => vm.Full) * Between(0.4, 1.1))) };
        Tell("pool", $"is {_host.Pool.Size}");
    }

    private void Crash()
    {
        var seconds = AnyScale(0.1, 30);
        Tell("service", $"is killed, and is away for {seconds:0.#} s");
        _host.Restart();
        _host.RunUnattended(seconds);
        _host.Restart();
    }

    private void JumpClock()
    {
        var seconds = AnyScale(1, 7200);
        Tell("clock", $"jumps by {seconds:0} s");
        _host.JumpClock(TimeSpan.FromSeconds(seconds));
    }

    private void Stall()
    {
        var seconds = AnyScale(1, 30);
        Tell("service", $"makes no round for {seconds:0.#} s");
        _host.RunUnattended(seconds);
    }

    private void Tell(string subject, string text) => _story.AddEvent(_host.Now, subject, text);

    private double Between(double low, double high) => double.Lerp(low, high, _random.NextDouble());

    private double AnyScale(double low, double high) => low * Math.Pow(high / low, _random.NextDouble());
}
