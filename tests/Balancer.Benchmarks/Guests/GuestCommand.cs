using System.CommandLine;
using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Images;

namespace Balancer.Benchmarks.Guests;

/// <summary>./dev guest: one guest, one script, for trying things by hand.</summary>
internal sealed class GuestCommand : Command
{
    private static readonly GuestSpec Defaults = new();

    private readonly Argument<FileInfo> _script = new("script")
    {
        Description = "A shell script; without it and -c, standard input",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private readonly Option<string> _text = new("-c") { Description = "The script's text" };
    private readonly Option<string> _kernel = Valued("--kernel", "The kernel", Defaults.KernelName);
    private readonly Option<string> _append = Valued("--append", "More kernel arguments", "");
    private readonly Option<int> _memory = Valued("--memory", "MiB to boot with", (int)Defaults.Memory.MiB);
    private readonly Option<int?> _size = new("--size") { Description = "MiB that the balloon leaves the guest" };
    private readonly Option<int> _cpus = Valued("--cpus", "CPUs", Defaults.Cpus);
    private readonly Option<int> _swap = Valued("--swap", "MiB of swap, or 0", (int)Defaults.Swap.MiB);
    private readonly Option<int> _iops = Valued("--iops", "Limit of each disk, or 0", Defaults.Iops);
    private readonly Option<string[]> _copy = new("--copy") { Description = "FILE[:GUEST_PATH], by default on PATH" };
    private readonly Option<string[]> _data = new("--data") { Description = "NAME:MIB[:FILES] under /data" };
    private readonly Option<string[]> _program = new("--program") { Description = "A host program, put on /data" };

    public GuestCommand()
        : base("guest", "Boot one guest and run a shell script in it")
    {
        Arguments.Add(_script.AcceptExistingOnly());
        _kernel.AcceptOnlyFromAmong(Kernel.Names);
        Option[] options = [_text, _kernel, _append, _memory, _size, _cpus, _swap, _iops, _copy, _data, _program];
        Array.ForEach(options, Options.Add);
        SetAction(RunAsync);
    }

    private async Task<int> RunAsync(ParseResult result, CancellationToken cancellation)
    {
        var spec = Bind(result);
        var script = result.GetValue(_text) ?? (result.GetValue(_script) is { } file
            ? await File.ReadAllTextAsync(file.FullName, cancellation)
            : await Console.In.ReadToEndAsync(cancellation));

        await using var guest = await LabGuest.BootAsync(spec, cancellation);
        try
        {
            if (result.GetValue(_size) is { } size)
            {
                await guest.Balloon.ResizeAsync(ByteSize.Min(ByteSize.FromMiB(size), spec.Memory), cancellation);
            }

            return await guest.Shell.StreamAsync(script, line => Print(guest, line, cancellation), cancellation);
        }
        finally
        {
            await Console.Error.WriteAsync(guest.KernelLog);
        }
    }

    /// <summary>Prints a line of the script's output. The line "@size MIB" also moves the balloon.</summary>
    private static void Print(LabGuest guest, string line, CancellationToken cancellation)
    {
        Console.WriteLine(line);
        if (line.Split(' ') is ["@size", var text] && Positive(text) is { } size)
        {
            guest.Balloon.SetTargetAsync(ByteSize.FromMiB(size), cancellation).GetAwaiter().GetResult();
        }
    }

    private GuestSpec Bind(ParseResult result) => new()
    {
        KernelName = result.GetRequiredValue(_kernel),
        KernelArguments = result.GetRequiredValue(_append),
        Memory = ByteSize.FromMiB(result.GetValue(_memory)),
        Cpus = result.GetValue(_cpus),
        Swap = ByteSize.FromMiB(Math.Max(0, result.GetValue(_swap))),
        Iops = result.GetValue(_iops),
        Files = [.. (result.GetValue(_copy) ?? []).Select(ParseFile)],
        Data = [.. (result.GetValue(_data) ?? []).Select(ParseData)],
        Programs = result.GetValue(_program) ?? [],
    };

    private static GuestFile ParseFile(string text) =>
        text.Split(':', 2) is [var host, var guest] ? new GuestFile(host, guest) : GuestFile.Program(text);

    private static DataSet ParseData(string text) => text.Split(':') switch
    {
        [{ Length: > 0 } name, var size] when Positive(size) is { } mib => new(name, ByteSize.FromMiB(mib)),
        [{ Length: > 0 } name, var size, var files] when (Positive(size), Positive(files)) is ({ } mib, { } count) =>
            new(name, ByteSize.FromMiB(mib), count),
        _ => throw new LabException($"--data {text} is not of the form NAME:MIB or NAME:MIB:FILES."),
    };

    private static int? Positive(string text) =>
        int.TryParse(text, CultureInfo.InvariantCulture, out var number) && number > 0 ? number : null;

    private static Option<T> Valued<T>(string name, string description, T standard) =>
        new(name) { Description = description, DefaultValueFactory = _ => standard };
}
