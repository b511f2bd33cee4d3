using System.CommandLine;
using System.CommandLine.Parsing;
using Balancer.Agent.Linux.SafetySwap;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Cli;

/// <summary>The options and the command for the swap file that lets a guest lend. Only for Linux.</summary>
internal sealed class SafetySwapOptions
{
    private readonly Option<ByteSize?> _size = new("--safety-swap")
    {
        Description = "Keep a swap file of this size, so that the guest can lend memory safely",
        HelpName = "SIZE",
        CustomParser = ParseSize,
    };

    private readonly Option<string> _path = new("--safety-swap-file")
    {
        Description = "Where that file is",
        HelpName = "FILE",
        Recursive = true,
        DefaultValueFactory = _ => SwapKeeper.UsualPath,
    };

    public void AddTo(Command root)
    {
        if (!OperatingSystem.IsLinux())
        {
            return;
        }

        _path.Validators.Add(result =>
        {
            if (result.Tokens is [{ Value: var path }] && (path is not ['/', ..] || Path.GetFileName(path) is ""))
            {
                result.AddError($"--safety-swap-file takes the whole path of a file, such as {SwapKeeper.UsualPath}.");
            }
        });
        var remove = new Command("remove-safety-swap", "Remove the swap file of a stopped agent, if that is safe now");
        remove.SetAction(Remove);
        root.Add(_size);
        root.Add(_path);
        root.Add(remove);
    }

    public SwapKeeper? Keeper(ParseResult line) =>
        OperatingSystem.IsLinux() ? Keeper(line, line.GetValue(_size)) : null;

    private SwapKeeper Keeper(ParseResult line, ByteSize? size) =>
        new(Path.GetFullPath(line.GetRequiredValue(_path)), size, new SwapKernel(), Console.Error.WriteLine);

    private void Remove(ParseResult line)
    {
        using var keeper = Keeper(line, size: null);
        keeper.Step();
        if (keeper.Gap is { } problem)
        {
            throw new IOException(problem);
        }
    }

    private static ByteSize? ParseSize(ArgumentResult result)
    {
        try
        {
            return Quantities.ParseSize(result.Tokens[0].Value);
        }
        catch (FormatException error)
        {
            result.AddError($"--safety-swap: {error.Message}");
            return null;
        }
    }
}
