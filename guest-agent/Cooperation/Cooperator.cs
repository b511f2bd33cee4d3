using System.Runtime.Versioning;
using Balancer.Agent.Cooperation.Containers;
using Balancer.Agent.Cooperation.Pricing;
using Balancer.Agent.Linux.Kernel;
using Balancer.Core.Reports;
using Balancer.Elastic;
using static System.IO.UnixFileMode;

namespace Balancer.Agent.Cooperation;

/// <summary>The agent's work for applications and containers, which only one agent may do at a time.</summary>
internal sealed class Cooperator : IDisposable
{
    private const string LockPath = $"{SeverityFile.Folder}/lock";
    private const UnixFileMode OpenToAll =
        UserRead | UserWrite | UserExecute | GroupRead | GroupExecute | OtherRead | OtherExecute;

    private readonly KernelFile _claim;
    private readonly ContainerGovernor _governor;
    private readonly SeverityPublisher? _severity;

    [SupportedOSPlatform("linux")]
    private Cooperator(KernelFile claim, bool publishes, IReadOnlyList<ContainerRule> rules)
    {
        _claim = claim;
        _governor = new ContainerGovernor(rules, new CgroupKnobs(root: ""));
        _severity = publishes ? new SeverityPublisher(root: "", TimeProvider.System) : null;
    }

    /// <summary>With nothing asked for, it only undoes what a killed agent left, and gives null.</summary>
    [SupportedOSPlatform("linux")]
    public static Cooperator? Start(bool publishes, IReadOnlyList<ContainerRule> rules)
    {
        if (!publishes && rules.Count == 0)
        {
            using var leftover = KernelFile.TryOpen(LockPath);
            if (leftover?.TryClaim() == true)
            {
                new CgroupKnobs(root: "").UndoAll();
            }

            return null;
        }

        Directory.CreateDirectory(SeverityFile.Folder);
        File.SetUnixFileMode(SeverityFile.Folder, OpenToAll);
        if (!File.Exists(LockPath))
        {
            // Private, since whoever can open it can lock it.
            var options = new FileStreamOptions { Mode = FileMode.Create, Access = FileAccess.Write };
            options.UnixCreateMode = UserRead | UserWrite;
            new FileStream(LockPath, options).Dispose();
        }

        var claim = KernelFile.Open(LockPath);
        return claim.TryClaim()
            ? new Cooperator(claim, publishes, rules)
            : throw new IOException("another agent already publishes the severity or manages containers");
    }

    public void Accept(HostTerms terms) => _severity?.Accept(terms);

    public GuestReport Complete(GuestReport report)
    {
        report = _governor.Apply(report);
        return _severity?.Complete(report) ?? report;
    }

    public void Dispose()
    {
        _severity?.Dispose();
        _governor.Dispose();
        _claim.Dispose();
    }
}
