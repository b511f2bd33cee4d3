using System.Collections.Concurrent;
using System.Diagnostics;
using System.Globalization;
using System.Runtime.CompilerServices;
using Balancer.Host.Configuration;
using Balancer.Host.State;

namespace Balancer.Host.Tests.Support;

/// <summary>The program itself, as a child process.</summary>
internal sealed class Vmbal : IDisposable
{
    /// <summary>No test may reach the machine's own libvirt.</summary>
    private static readonly string NoLibvirt =
        $"qemu+unix:///system?socket={Path.Combine(Path.GetTempPath(), Guid.NewGuid().ToString())}";

    /// <summary>Nor may one write to the machine's own state. A test that needs it kept sets state_dir.</summary>
    private readonly Scratch _state = new();

    private readonly Process _process;
    private readonly Task<string> _output;
    private readonly ConcurrentQueue<string> _errorLines = [];

    private Vmbal(string[] arguments, string libvirtUri, string? config = null)
    {
        var host = Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet";
        var start = new ProcessStartInfo(host, [Path.Combine(AppContext.BaseDirectory, "vmbal.dll"), .. arguments])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            Environment = { ["LIBVIRT_DEFAULT_URI"] = libvirtUri, [StateDirectory.Variable] = _state.PathOf("") },
        };
        start.Environment[ConfigLocation.Variable] = config ?? ConfigLocation.NoFile;
        _process = Process.Start(start)!;
        _process.StandardInput.Close();
        _process.ErrorDataReceived += (_, line) => _errorLines.Enqueue(line.Data ?? "");
        _process.BeginErrorReadLine();
        _output = _process.StandardOutput.ReadToEndAsync();
    }

    public string Errors => string.Join('\n', _errorLines).TrimEnd();

    public bool HasLoaded(string library) => File.ReadAllText($"/proc/{_process.Id}/maps").Contains(library);

    public static Task<Outcome> RunAsync(params string[] arguments) => RunOnAsync(NoLibvirt, arguments);

    public static Task<Vmbal> ServeAsync(params string[] arguments) => ServeOnAsync(NoLibvirt, arguments);

    public static async Task<Outcome> RunOnAsync(string libvirtUri, params string[] arguments)
    {
        using var program = new Vmbal(arguments, libvirtUri);
        return await program.EndAsync();
    }

    public static async Task<Vmbal> ServeOnAsync(string libvirtUri, params string[] arguments)
    {
        var service = new Vmbal(["serve", .. arguments], libvirtUri);
        try
        {
            await Wait.UntilAsync(() => service.Errors.Contains("API: unix:") || service._process.HasExited);
            Assert.False(service._process.HasExited, service.Errors);
            return service;
        }
        catch
        {
            service.Dispose();
            throw;
        }
    }

    /// <summary>No test may read the machine's own configuration, in this process or in any child.</summary>
    [ModuleInitializer]
    public static void HideInstalledConfiguration() =>
        Environment.SetEnvironmentVariable(ConfigLocation.Variable, ConfigLocation.NoFile);

    /// <summary>With a file in the place of the installed one.</summary>
    public static Vmbal StartBeside(string config, params string[] arguments) => new(arguments, NoLibvirt, config);

    public static Vmbal Start(params string[] arguments) => new(arguments, NoLibvirt);

    public Task<Outcome> SignalAsync(string signal)
    {
        Signal(signal);
        return EndAsync();
    }

    public void Signal(string signal)
    {
        var id = _process.Id.ToString(CultureInfo.InvariantCulture);
        using var kill = Process.Start("sh", ["-c", $"kill -s {signal} {id}"]);
    }

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
        _state.Dispose();
    }

    public async Task<Outcome> EndAsync()
    {
        await Wait.UntilAsync(() => _process.HasExited);
        await _process.WaitForExitAsync(Wait.Cancellation);
        return new Outcome(_process.ExitCode, await _output, Errors);
    }

    internal sealed record Outcome(int ExitCode, string Output, string Errors);
}
