using Balancer.Core.Sizes;
using Balancer.Lab.Guests;

namespace Balancer.Benchmarks.Drills.Lending;

/// <summary>How much of its idle memory a lender must have lent when its job starts.</summary>
internal enum Loan
{
    Nothing,
    Some,
    Most,
}

/// <summary>What the lender has to fall back on, and what of vmbal runs.</summary>
internal sealed record LenderSetUp(string Name, Loan Expected)
{
    private static readonly ByteSize SomeSwap = ByteSize.FromGiB(1);

    /// <summary>Without an agent cache is lent in slow steps, for which a trial does not wait.</summary>
    private static readonly ByteSize SmallCache = ByteSize.FromMiB(256);

    /// <summary>Its limit is the swap and half the memory: enough at the fair share, but not at the minimum.</summary>
    private static readonly LenderSetUp Strict = new("strict-overcommit", Loan.Nothing)
    {
        Swap = ByteSize.FromMiB(768),
        KernelArguments = "sysctl.vm.overcommit_memory=2",
    };

    public static IReadOnlyList<LenderSetUp> All { get; } =
    [
        new("fixed", Loan.Nothing) { IsBalanced = false, AgentOptions = null },
        new("no-net", Loan.Nothing),
        new("swap", Loan.Most) { Swap = SomeSwap },
        new("safety-swap", Loan.Most) { AgentOptions = "--safety-swap 1G --safety-swap-file /data/safety.swap" },
        new("deflate-on-oom", Loan.Some) { DeflatesOnOom = true },
        new("no-agent", Loan.Nothing) { AgentOptions = null, Cache = SmallCache },
        new("no-agent-swap", Loan.Most) { AgentOptions = null, Cache = SmallCache, Swap = SomeSwap, StatesSwap = true },
        Strict with { Name = "fixed-strict", IsBalanced = false, AgentOptions = null },
        Strict,
    ];

    public bool IsBalanced { get; init; } = true;

    /// <summary>Null for a lender with no agent.</summary>
    public string? AgentOptions { get; init; } = "";

    public ByteSize Swap { get; init; }

    public bool StatesSwap { get; init; }

    public bool DeflatesOnOom { get; init; }

    public string KernelArguments { get; init; } = "";

    /// <summary>Read once before each trial, and never again.</summary>
    public ByteSize Cache { get; init; } = ByteSize.FromMiB(896);

    public GuestSpec Equip(GuestSpec lender) => lender with
    {
        Swap = Swap,
        DeflatesOnOom = DeflatesOnOom,
        KernelArguments = KernelArguments,
        Stated = StatesSwap ? [("swap", $"{Swap.MiB:0}MiB")] : [],
    };
}
