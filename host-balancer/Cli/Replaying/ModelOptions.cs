using System.CommandLine;
using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Host.Cli.Client;
using Balancer.Simulation.Model;
using Balancer.Simulation.Replays;

namespace Balancer.Host.Cli.Replaying;

/// <summary>The flags for what a recording does not tell.</summary>
internal sealed class ModelOptions
{
    private static readonly ReplayModel Default = new();

    private readonly Option<ByteSize?> _min = Size("--min", "Every VM's minimum. By default a quarter of its size.");

    private readonly Option<ByteSize?> _balloon = Size(
        "--balloon-speed", $"What a balloon moves in a second. By default {Default.BalloonPerSecond}.");

    private readonly Option<ByteSize?> _disk = Size(
        "--disk-speed", $"What a VM's disk reads in a second. By default {Default.DiskPerSecond}.");

    private readonly Option<double?> _maxSlowdown = Operands.Option<double?>(
        "--max-slowdown", "SHARE", "As pool.max_slowdown. By default 5%.", text => Operands.Slowdown(text));

    private readonly Option<double?> _reuse = Operands.Option<double?>(
        "--reuse",
        "SHARE",
        "How much of a rising need is data that the VM held before. By default 100%.",
        text => Quantities.ParsePercentage(text));

    private readonly Option<double?> _pace = Factor(
        "--pace", $"How many times faster than its disk a VM's work touches pages. By default {Default.Traits.Pace}.");

    private readonly Option<double?> _skew = Factor(
        "--skew",
        $"1 if all of a need is used alike, 3 if it has a hot part, {GuestTraits.Loop} for a loop. By default 1.");

    public Option[] All => [_min, _maxSlowdown, _balloon, _disk, _reuse, _pace, _skew];

    public static Option<ByteSize?> Size(string name, string description) =>
        Operands.Option<ByteSize?>(name, "SIZE", description, text => ParseSize(text));

    public ReplayModel Read(ParseResult parsed) => new()
    {
        Min = parsed.GetValue(_min),
        MaxSlowdown = parsed.GetValue(_maxSlowdown) switch
        {
            null => Default.MaxSlowdown,
            >= 1 => null,
            var limit => limit,
        },
        BalloonPerSecond = parsed.GetValue(_balloon) ?? Default.BalloonPerSecond,
        DiskPerSecond = parsed.GetValue(_disk) ?? Default.DiskPerSecond,
        Traits = Default.Traits with
        {
            Reuse = parsed.GetValue(_reuse) ?? Default.Traits.Reuse,
            Pace = parsed.GetValue(_pace) ?? Default.Traits.Pace,
            Skew = parsed.GetValue(_skew) ?? Default.Traits.Skew,
        },
    };

    private static ByteSize ParseSize(string text) => Quantities.ParseSize(text) is { Bytes: > 0 } size
        ? size
        : throw new FormatException($"\"{text}\" is too small: give at least {Quantities.SmallestSize}.");

    private static Option<double?> Factor(string name, string description) => Operands.Option<double?>(
        name,
        "NUMBER",
        description,
        text => double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var factor)
            && factor is >= 0.01 and <= 1000
                ? factor
                : throw new FormatException($"{name} must be a number from 0.01 to 1000, not \"{text}\"."));
}
