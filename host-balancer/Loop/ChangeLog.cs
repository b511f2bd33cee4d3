using Balancer.Core.Sizes;
using Balancer.Host.Recording;
using Balancer.Host.State;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Loop;

/// <summary>Logs what differs from one round to the next: moves, shortages, problems and the like, each once.</summary>
/// <param name="state">Gets each move and event that is logged.</param>
internal sealed partial class ChangeLog(ILogger logger, StateStore state, TimeProvider time)
{
    /// <summary>A plan that is not carried out wavers with every report, so small changes are not news.</summary>
    private const double SmallestPlannedChange = 0.05;

    private const double SmallestPoolChange = 0.01;

    private readonly Dictionary<string, string?> _problems = [];
    private readonly Dictionary<string, (ByteSize Size, string Reason)> _targets = [];
    private readonly Dictionary<string, long> _kills = [];
    private Dictionary<string, Shortage> _shortages = [];
    private IReadOnlyList<string> _warnings = [];
    private ByteSize? _pool;
    private bool _observed;

    public void Write(PoolSnapshot pool)
    {
        foreach (var warning in pool.Warnings.Except(_warnings))
        {
            LogWarning(warning);
        }

        _warnings = pool.Warnings;
        WritePool(pool);
        WriteShortages(pool);
        if (pool.Settings.Observe != _observed)
        {
            // A planned target was never reached, so the first real move starts where the VM is.
            _targets.Clear();
            _observed = pool.Settings.Observe;
        }

        var known = _problems.Keys.Union(_targets.Keys).Union(_kills.Keys);
        foreach (var gone in known.Except(pool.Vms.Select(vm => vm.Name)).ToList())
        {
            _problems.Remove(gone);
            _targets.Remove(gone);
            _kills.Remove(gone);
        }

        foreach (var vm in pool.Vms)
        {
            WriteProblem(vm);
            WriteEvent(vm);
            WriteMove(vm, pool.Settings.Observe);
        }
    }

    private void WritePool(PoolSnapshot pool)
    {
        // Until the VMs' sizes are known, their memory looks like the host's own.
        if (pool.Vms.All(vm => vm.Actual is null))
        {
            return;
        }

        var (size, last) = (pool.Settings.Size, _pool ?? pool.Outlook.Nominal);
        if (size != last && (size == pool.Outlook.Nominal || Math.Abs((size - last) / last) > SmallestPoolChange))
        {
            _pool = size;
            LogPool(size, pool.Outlook.Reason);
        }
    }

    private void WriteShortages(PoolSnapshot pool)
    {
        var lasting = pool.Vms.Where(vm => vm.Shortage is not null).ToDictionary(vm => vm.Name, vm => vm.Shortage!);
        foreach (var (vm, ended) in _shortages.ExceptBy(lasting.Keys, shortage => shortage.Key))
        {
            var length = Quantities.Roughly(ended.End - ended.Start);
            LogShortageEnd(vm, length, ended.StalledSeconds, ended.WorstStall, ended.Reason);
        }

        foreach (var (vm, begun) in lasting.ExceptBy(_shortages.Keys, shortage => shortage.Key))
        {
            LogShortage(vm, begun.WorstStall, begun.Reason);
        }

        _shortages = lasting;
    }

    private void WriteProblem(VmSnapshot vm)
    {
        var problem = vm.BalloonProblem ?? vm.ProcessProblem;
        if (problem == _problems.GetValueOrDefault(vm.Name))
        {
            return;
        }

        _problems[vm.Name] = problem;
        if (problem is null)
        {
            LogRecovery(vm.Name);
        }
        else
        {
            LogProblem(vm.Name, problem);
        }
    }

    private void WriteMove(VmSnapshot vm, bool observe)
    {
        if (vm is not { Decision.Target: { } target, Facts.Size: { } size })
        {
            return;
        }

        // A first target that equals the size is where the VM was found, not a move.
        _targets.TryAdd(vm.Name, (size, ""));
        var (last, lastReason) = _targets[vm.Name];
        if (Math.Abs((target - last) / last) <= (observe ? SmallestPlannedChange : 0))
        {
            return;
        }

        // The steps of one move share its reason.
        var (goal, reason) = !observe && vm.Decision.Move is { } made
            ? (made.To, made.Reason)
            : (target, vm.Decision.Reason);
        _targets[vm.Name] = (target, reason);
        if (reason != lastReason)
        {
            LogMove(vm.Name, observe ? "Planned target" : "Target", goal, reason);
            var move = new Decision(time.GetUtcNow(), vm.Name, last, goal, reason);
            state.Decisions.Add(move with { IsOnlyPlanned = observe, VmId = vm.Facts.Id });
        }
    }

    /// <summary>The controller tells only of the kills that a loan may have caused.</summary>
    private string? KillIn(VmSnapshot vm)
    {
        if (vm.GuestOomKills is not { } count)
        {
            return null;
        }

        var before = _kills.GetValueOrDefault(vm.Name, count);
        _kills[vm.Name] = count;
        return count > before && !vm.IsBelowFairShare
            ? $"It killed a process for want of memory at {vm.Facts.Size}, with its whole fair share."
            : null;
    }

    private void WriteEvent(VmSnapshot vm)
    {
        var kill = KillIn(vm);
        if ((vm.Decision.Event ?? kill) is not { } text)
        {
            return;
        }

        var (now, size) = (time.GetUtcNow(), vm.Facts.Size ?? ByteSize.Zero);
        LogProblem(vm.Name, text);
        if (vm.Decision is { Event: not null, Lending.BarredFor: { } length })
        {
            state.Bars.Add(vm.Facts.Key, now, length);
        }

        // After the bar, and saved before it, so that a history which shows the kill means that both are stored.
        state.Decisions.Add(new(now, vm.Name, size, size, text) { IsEvent = true, VmId = vm.Facts.Id });
    }

    [LoggerMessage(LogLevel.Information, "{Vm}: {Kind} {Target}. {Reason}")]
    private partial void LogMove(string vm, string kind, ByteSize target, string reason);

    [LoggerMessage(LogLevel.Warning, "{Vm}: Short of memory, with a stall of up to {Stall:0%}. {Reason}")]
    private partial void LogShortage(string vm, double stall, string reason);

    [LoggerMessage(
        LogLevel.Information,
        "{Vm}: Its shortage ended after {Length}. It lost {Seconds:0} s, and at worst {Stall:0%}. {Reason}")]
    private partial void LogShortageEnd(string vm, string length, double seconds, double stall, string reason);

    [LoggerMessage(LogLevel.Information, "The pool is now {Size}. {Reason}")]
    private partial void LogPool(ByteSize size, string reason);

    [LoggerMessage(LogLevel.Warning, "{Vm}: {Problem}")]
    private partial void LogProblem(string vm, string problem);

    [LoggerMessage(LogLevel.Information, "{Vm}: Its balloon is in working order.")]
    private partial void LogRecovery(string vm);

    [LoggerMessage(LogLevel.Warning, "{Warning}")]
    private partial void LogWarning(string warning);
}
