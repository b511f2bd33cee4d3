using System.Diagnostics;
using Balancer.Host.Tests.Hypervisors.HyperV;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.HyperV;

namespace Balancer.Host.Tests.Hypervisors.Contract;

/// <summary>Runs on a Hyper-V host, with a VM that it may resize, pause and shut down. See docs/hyper-v.md.</summary>
public sealed class RealHyperVContractTests : HypervisorContract, IDisposable
{
    private const string Variable = "VMBAL_HYPERV_VM";

    /// <summary>Hyper-V resizes a guest only once its memory driver has been running for a while.</summary>
    private const string Boot = """
        $size = $vm.MemoryStartup
        if ($vm.State -eq 'Paused') { Resume-VM $vm } elseif ($vm.State -ne 'Running') { Start-VM $vm }
        Wait-VM $vm -For Heartbeat -Timeout 300
        while ($vm.Uptime.TotalSeconds -lt 90) { Start-Sleep 5 }
        $size
        """;

    private static readonly string? Name = Environment.GetEnvironmentVariable(Variable);

    private readonly HyperVStandIn _disk = new();
    private HyperVHost? _host;
    private string? _startupBytes;

    public void Dispose() => _host?.Dispose();

    protected override async Task StartAsync()
    {
        if (!OperatingSystem.IsWindows() || Name is null)
        {
            Assert.Skip($"It needs a Hyper-V host, and a VM named in {Variable}.");
            return;
        }

        _startupBytes = await PowerShellAsync(Boot);
        _host = new HyperVHost(new MmiCim(), _disk, mayWrite: true, TimeProvider.System);
    }

    private protected override async Task<IVirtualMachine> OpenAsync() =>
        _host!.Open((await _host.ListAsync(Wait.Cancellation)).Single(run => run.Name == Name));

    protected override Task PauseAsync() => PowerShellAsync("Suspend-VM $vm");

    protected override Task StopAsync() => PowerShellAsync("Stop-VM $vm -Force");

    protected override Task CleanUpAsync() => _startupBytes is null
        ? Task.CompletedTask
        : PowerShellAsync(
            $"if ($vm.State -eq 'Paused') {{ Resume-VM $vm }}; Set-VMMemory $vm -StartupBytes {_startupBytes}");

    private static async Task<string> PowerShellAsync(string script)
    {
        var whole = $"$ErrorActionPreference = 'Stop'; $vm = Get-VM -Name $env:{Variable}; {script}";
        var start = new ProcessStartInfo("powershell", ["-NoProfile", "-Command", whole]);
        start.RedirectStandardOutput = true;
        using var shell = Process.Start(start)!;
        var output = await shell.StandardOutput.ReadToEndAsync();
        await shell.WaitForExitAsync();
        Assert.Equal(0, shell.ExitCode);
        return output.Trim();
    }
}
