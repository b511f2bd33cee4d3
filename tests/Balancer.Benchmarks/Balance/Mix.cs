using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.Balance;

/// <summary>Guests that share a pool, and what each of them runs.</summary>
internal sealed record Mix(string Name, string Title, ByteSize Pool, IReadOnlyList<Tenant> Tenants)
{
    public Hypervisor Hypervisor { get; init; }

    /// <summary>For the service's configuration. Null leaves the default.</summary>
    public string? MaxSlowdown { get; init; }

    /// <summary>Further options for vmbal serve.</summary>
    public string[] ServiceOptions { get; init; } = [];

    public int Seconds => Tenants[0].Turns.Sum(turn => turn.Phase.Seconds);

    public ByteSize EqualShare => Pool / Tenants.Count;
}

/// <param name="Spec">The guest.</param>
/// <param name="Load">The load's kind and options.</param>
/// <param name="Turns">The load's phases.</param>
/// <param name="Preparation">A script to run before the load starts.</param>
internal sealed record Tenant(GuestSpec Spec, string Load, IReadOnlyList<Turn> Turns, string Preparation = "true")
{
    private const string Script = "/run/paced";

    /// <summary>The program that takes the load's arguments and prints its figures.</summary>
    public string Program { get; init; } = RunningLoad.StandardProgram;

    /// <summary>The guest's size as scoring begins. Null stands for an equal share.</summary>
    public ByteSize? StartSize { get; init; }

    /// <summary>For the service's configuration: further lines of the guest's table.</summary>
    public string ServiceKeys { get; init; } = "";

    /// <summary>A script to run when scoring has ended. What it prints is kept with the result.</summary>
    public string Afterwards { get; init; } = "true";

    public string LoadArguments => $"{Load} {string.Join(' ', Turns.Select(turn => turn.Phase))}";

    /// <summary>The same with a script that behaves as vmbal-load does.</summary>
    public Tenant Running(string script) => this with
    {
        Preparation = $"cat >{Script} <<'END_OF_SCRIPT'\n{script}\nEND_OF_SCRIPT\nchmod +x {Script}",
        Program = Script,
    };

    /// <summary>The turn that is running after so many whole seconds; past the end, the last.</summary>
    public Turn TurnAt(int elapsedSeconds)
    {
        var end = 0;
        return Turns.FirstOrDefault(turn => elapsedSeconds < (end += turn.Phase.Seconds)) ?? Turns[^1];
    }
}

/// <summary>A phase of a load, and the guest's size in the best split for it.</summary>
internal sealed record Turn(Phase Phase, ByteSize BestSize);
