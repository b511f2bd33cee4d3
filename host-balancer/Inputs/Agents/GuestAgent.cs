using Balancer.Core.Reports;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Inputs.Agents;

/// <summary>One VM's agent as the host sees it, across all its connections.</summary>
internal sealed partial class GuestAgent(
    string vm, IEnumerable<Transport> transports, TimeProvider time, ILogger logger, Action onUrgent)
{
    /// <summary>How long an agent counts as present after a report, and a fault is shown after it happened.</summary>
    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(10);

    private readonly Lock _lock = new();
    private readonly Dictionary<Transport, string?> _channelProblems =
        transports.ToDictionary(transport => transport, string? (_) => null);

    private GuestReport? _report;
    private long _receivedAt;
    private string? _version;
    private Fault? _fault;
    private Fault? _excess;
    private string? _lastLogged;

    public AgentAllowance Allowance { get; } = new(time);

    public AgentLine Line { get; } = new();

    public AgentOutbox Outbox { get; } = new(time);

    public AgentState State
    {
        get
        {
            lock (_lock)
            {
                var channelProblem = ChannelProblem();
                var problem = channelProblem ?? IfRecent(_excess) ?? IfRecent(_fault) ?? Silence();
                return new AgentState(_report, _receivedAt, problem, _version)
                {
                    IsCutOff = channelProblem is not null,
                    IsListenedFor = _channelProblems.Keys.Any(transport => transport != Transport.Serial),
                };
            }
        }
    }

    public void Greet(string version)
    {
        lock (_lock)
        {
            _version = version;
        }
    }

    public void Accept(GuestReport report)
    {
        string news;
        bool beginsBurst;
        lock (_lock)
        {
            beginsBurst = report.Burst.Bytes > 0 && _report is not { Burst.Bytes: > 0 };
            (_report, _receivedAt, _fault) = (report, time.GetTimestamp(), null);
            news = IfRecent(_excess) ?? $"agent {_version} is reporting";
        }

        LogChange(LogLevel.Information, news);
        if ((beginsBurst && Allowance.NewBursts.TryTake()) || (report.Urgent && Allowance.UrgentReports.TryTake()))
        {
            onUrgent();
        }
    }

    /// <summary>Says why a channel cannot be opened, or with null that it is open.</summary>
    public void NoteChannel(Transport transport, string? problem)
    {
        lock (_lock)
        {
            _channelProblems[transport] = problem;
            problem = ChannelProblem();
        }

        if (problem is not null)
        {
            LogChange(LogLevel.Warning, problem);
        }
    }

    /// <summary>Notes a problem that the next valid report puts right.</summary>
    public void NoteFault(string problem)
    {
        lock (_lock)
        {
            _fault = new Fault(problem, time.GetTimestamp());
        }

        LogChange(LogLevel.Warning, problem);
    }

    /// <summary>Notes an exceeded rate. Valid reports do not clear it, as a flood may be made of them.</summary>
    public void NoteExcess(string limit)
    {
        var problem = $"the agent sends too fast: the limit is {limit}";
        lock (_lock)
        {
            _excess = new Fault(problem, time.GetTimestamp());
        }

        LogChange(LogLevel.Warning, problem);
    }

    /// <summary>A closed channel is no problem while the agent reports over another.</summary>
    private string? ChannelProblem() => _channelProblems.ContainsValue(null) && Silence() is null
        ? null
        : _channelProblems.Values.FirstOrDefault(problem => problem is not null);

    private string? IfRecent(Fault? fault) =>
        fault is not null && time.GetElapsedTime(fault.At) < Memory ? fault.Problem : null;

    private string? Silence()
    {
        if (_report is null)
        {
            return AgentState.NoAnswer;
        }

        var silence = time.GetElapsedTime(_receivedAt);
        return silence < Memory ? null : $"the agent went silent {silence.TotalSeconds:0} s ago";
    }

    private void LogChange(LogLevel level, string news)
    {
        lock (_lock)
        {
            if (news == _lastLogged || !Allowance.LogLines.TryTake())
            {
                return;
            }

            _lastLogged = news;
        }

        Log(logger, level, vm, news);
    }

    [LoggerMessage(Message = "{Vm}: {News}")]
    private static partial void Log(ILogger logger, LogLevel level, string vm, string news);

    private sealed record Fault(string Problem, long At);
}
