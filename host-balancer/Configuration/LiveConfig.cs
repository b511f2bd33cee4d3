using Balancer.UserText;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Configuration;

/// <summary>The configuration in force, which a reload replaces whole or not at all.</summary>
/// <param name="path">Null if the service runs without a file.</param>
internal sealed partial class LiveConfig(HostConfig first, string? path = null, bool isDryRun = false)
{
    private readonly Lock _reloading = new();
    private volatile HostConfig _current = first with { Observe = first.Observe || isDryRun };

    /// <summary>For the files that the configuration only names. It is raised even for a bad one.</summary>
    public event Action? Reloading;

    public HostConfig Current => _current;

    /// <summary>The lab shortens it, to see forecasts at work.</summary>
    public TimeSpan Day { get; init; } = TimeSpan.FromDays(1);

    /// <summary>Says why a file that is valid in itself does not suit the running VMs, or gives null.</summary>
    public Func<HostConfig, string?> Objection { get; set; } = _ => null;

    public void Reload(ILogger logger)
    {
        if (path is null)
        {
            LogNoFile(logger);
            return;
        }

        lock (_reloading)
        {
            Reloading?.Invoke();
            using var errors = new StringWriter();
            try
            {
                var next = WithFixedParts(ConfigFile.Load(path, errors));
                _current = Objection(next) is { } objection ? throw new CommandException(objection) : next;
                LogReloaded(logger, path);
            }
            catch (CommandException refusal)
            {
                foreach (var error in errors.ToString().Split(errors.NewLine, StringSplitOptions.RemoveEmptyEntries))
                {
                    LogError(logger, error);
                }

                var warning = $"The file was not reloaded, and the old settings stay in force. {refusal.Message}";
                _current = _current with { Warnings = [warning] };
            }
        }
    }

    /// <summary>Sockets, the state and the hypervisor are opened once.</summary>
    private HostConfig WithFixedParts(HostConfig next)
    {
        (string Name, bool IsSame)[] parts =
        [
            ("state_dir", next.StateDirectory == first.StateDirectory),
            ("[api]", next.ApiSocket == first.ApiSocket && next.Api == first.Api),
            ("[agents]", next.Agents == first.Agents),
            ("the hypervisor", next.Hypervisor.IsSameAs(first.Hypervisor)),
        ];
        var changed = parts.Where(part => !part.IsSame).Select(part => part.Name);
        return next with
        {
            Observe = next.Observe || isDryRun,
            StateDirectory = first.StateDirectory,
            ApiSocket = first.ApiSocket,
            Api = first.Api,
            Agents = first.Agents,
            Hypervisor = first.Hypervisor,
            Warnings = [.. changed.Select(name => $"The change to {name} takes effect at the next start.")],
        };
    }

    [LoggerMessage(LogLevel.Information, "Reloaded {Path}.")]
    private static partial void LogReloaded(ILogger logger, string path);

    [LoggerMessage(LogLevel.Information, "There is no configuration file to reload.")]
    private static partial void LogNoFile(ILogger logger);

    [LoggerMessage(LogLevel.Error, "{Error}")]
    private static partial void LogError(ILogger logger, string error);
}
