using System.CommandLine;
using Balancer.Core.Sizes;
using Balancer.Host.Cli.Client;
using Balancer.Host.Cli.Tools;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.LongRuns;
using Balancer.Simulation.Replays;
using Balancer.UserText;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Cli.Replaying;

/// <summary><c>vmbal replay</c>: would these VMs fit in less?</summary>
internal sealed class ReplayCommand
{
    private readonly Argument<string?> _directory = new("DIR")
    {
        Description = "A CSV file for each VM, with time,full_bytes,need_bytes. Without it, the service's own record.",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private readonly Option<ByteSize?> _pool = ModelOptions.Size("--pool", "The pool to try.");
    private readonly Option<bool> _findPool = new("--find-pool")
    {
        Description = "Find the smallest pool with a mean speed of 99%, and no VM under 95%.",
    };

    private readonly Option<string> _policy = new Option<string>("--policy")
    {
        Description = "Who divides the pool.",
        DefaultValueFactory = _ => Policies.Vmbal,
    }.AcceptOnlyFromAmong([Policies.Vmbal, Policies.VmbalNoAgent, Policies.Clairvoyant, .. LongPolicies.Rivals]);

    private readonly Option<Timestamp?> _since = Moments.Option("--since", "With no DIR: from when; by default 7d.");
    private readonly Option<Timestamp?> _until = Moments.Option("--until", "With no DIR: up to when; by default now.");
    private readonly ModelOptions _model = new();

    public static Command Create()
    {
        var self = new ReplayCommand();
        var command = new Command("replay", "Run the balancer over recorded needs, to see if VMs would fit in less.")
        {
            self._directory, self._pool, self._findPool, self._policy, self._since, self._until,
        };
        Array.ForEach([.. self._model.All, .. ClientCommand.Options], command.Add);
        command.SetAction(self.RunAsync);
        return command;
    }

    private static CommandException BadUsage(string message) => new(message, ExitCode.BadUsage);

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var (pool, policy, model) = (parsed.GetValue(_pool), parsed.GetRequiredValue(_policy), _model.Read(parsed));
        if (parsed.GetValue(_findPool) == pool.HasValue)
        {
            throw BadUsage("Give either --pool SIZE or --find-pool.");
        }

        var recordings = await ReadAsync(parsed, cancellation);
        var (replay, outcome) = await ProgressBar.ShowAsync(
            parsed.InvocationConfiguration.Error,
            show => Task.Run(() => Run(recordings, model, policy, pool, show, cancellation), cancellation));
        var output = parsed.InvocationConfiguration.Output;
        if (parsed.GetValue(ClientCommand.Json))
        {
            output.WriteLine(outcome.ToJson(replay));
        }
        else
        {
            Screen.Show(output, console => ReplayScreen.Show(console, replay, model, outcome));
        }
    }

    private async Task<List<RecordedNeeds>> ReadAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var (since, until) = (parsed.GetValue(_since), parsed.GetValue(_until));
        if (parsed.GetValue(_directory) is not { } directory)
        {
            return await ClientCommand.TalkAsync(
                parsed, talk => OwnHistory.ReadAsync(talk, since, until), cancellation);
        }

        return since is null && until is null
            ? RecordingFolder.Read(directory)
            : throw BadUsage("--since and --until are for the service's own record, so give no DIR with them.");
    }

    private static (Replay Replay, ReplayOutcome Outcome) Run(
        List<RecordedNeeds> recordings,
        ReplayModel model,
        string policy,
        ByteSize? pool,
        Action<string, double?> show,
        CancellationToken cancellation)
    {
        var (step, length) = ("", TimeSpan.Zero);
        var replay = new Replay(recordings, model)
        {
            Starting = (name, size) => step = $"{name} in {size}",
            Watch = (now, _) => show(step, now / length),
        };
        length = replay.Length;
        if (pool < replay.Minimums)
        {
            throw BadUsage($"A pool of {pool} is less than the VMs' minimums, which add up to {replay.Minimums}. "
                + "Give a larger pool, or a smaller --min.");
        }

        return (replay, pool is { } size
            ? replay.Compare(policy, size, cancellation)
            : replay.FindPool(policy, cancellation));
    }
}
