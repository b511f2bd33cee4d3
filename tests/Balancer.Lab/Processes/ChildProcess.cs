using System.Collections.Concurrent;
using System.Diagnostics;

namespace Balancer.Lab.Processes;

/// <summary>A process that the kernel kills when the lab ends, however it ends.</summary>
internal sealed class ChildProcess : IAsyncDisposable
{
    // The parent-death signal comes when the *thread* that started the child ends, and pool threads come and go.
    private static readonly BlockingCollection<Task> Starts = StartParentThread();

    private readonly Process _process;
    private readonly ConcurrentQueue<string> _output = new();

    private ChildProcess(ProcessStartInfo start)
    {
        _process = new Process { StartInfo = start };
        _process.OutputDataReceived += Keep;
        _process.ErrorDataReceived += Keep;
        _process.Start();
        _process.StandardInput.Close();
        _process.BeginOutputReadLine();
        _process.BeginErrorReadLine();
    }

    public int Id => _process.Id;

    public bool HasExited => _process.HasExited;

    /// <summary>Standard output and standard error so far.</summary>
    public string Output => string.Join('\n', _output);

    public static ChildProcess Start(string program, IEnumerable<string> arguments, string directory = "")
    {
        string[] command = ["--pdeathsig", "KILL", "--", LabPaths.RequireProgram(program), .. arguments];
        var start = new ProcessStartInfo(LabPaths.RequireProgram("setpriv"), command)
        {
            WorkingDirectory = directory,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            Environment = { ["LC_ALL"] = "C" },
        };
        var started = new Task<ChildProcess>(() => new ChildProcess(start));
        Starts.Add(started);
        return started.GetAwaiter().GetResult();
    }

    /// <summary>Runs a program to its end and returns its output; a failure is an exception.</summary>
    public static async Task<string> RunAsync(
        string program, string[] arguments, string directory, CancellationToken cancellation)
    {
        await using var child = Start(program, arguments, directory);
        return await child.WaitAsync(cancellation) == 0
            ? child.Output
            : throw new LabException($"{program} {string.Join(' ', arguments)} failed:\n{child.Output}");
    }

    public static Task SignalAsync(string id, string signal, CancellationToken cancellation) =>
        RunAsync("sh", ["-c", $"kill -s {signal} {id}"], "", cancellation);

    public async Task<int> WaitAsync(CancellationToken cancellation)
    {
        await _process.WaitForExitAsync(cancellation);
        return _process.ExitCode;
    }

    /// <summary>Ends the process with SIGKILL.</summary>
    public Task KillAsync()
    {
        _process.Kill();
        return _process.WaitForExitAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await KillAsync();
        _process.Dispose();
    }

    private void Keep(object sender, DataReceivedEventArgs line)
    {
        if (line.Data is not null)
        {
            _output.Enqueue(line.Data);
        }
    }

    private static BlockingCollection<Task> StartParentThread()
    {
        var starts = new BlockingCollection<Task>();
        var thread = new Thread(() =>
        {
            foreach (var start in starts.GetConsumingEnumerable())
            {
                start.RunSynchronously();
            }
        });
        thread.IsBackground = true;
        thread.Start();
        return starts;
    }
}
