using System.CommandLine;
using System.Xml;
using System.Xml.Linq;
using Balancer.Core.Sizes;
using Balancer.Host.Vms;
using Balancer.UserText;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using Polly;
using Polly.Timeout;

namespace Balancer.Host.Cli.Client;

/// <summary>libvirt's qemu hook: it reserves a domain's memory before the domain starts.</summary>
/// <remarks>
/// libvirt waits for its hook with the domain locked, so a call back into it can hang for good. This one takes the
/// size from its input and speaks only to the service, which needs no word about that domain. It also gives up in time.
/// </remarks>
internal static class HookCommand
{
    private const string KeyPrefix = "libvirt-hook-";

    private static readonly Option<bool> Strict = new("--strict")
    {
        Description = "Wait for VMs that are booting, and refuse the start if no room can be made.",
    };

    private static readonly TimeSpan DefaultWait = TimeSpan.FromSeconds(60);

    /// <summary>Enough for a few boot holds, as when several VMs start at once.</summary>
    private static readonly TimeSpan DefaultStrictWait = TimeSpan.FromMinutes(10);

    /// <summary>A service that has just started has libvirt's list within this.</summary>
    private static readonly ResiliencePipeline<GetStatusResponse> UntilListed =
        new ResiliencePipelineBuilder<GetStatusResponse>()
            .AddRetry(new()
            {
                ShouldHandle = new PredicateBuilder<GetStatusResponse>().HandleResult(status => status.VmsUnlisted),
                MaxRetryAttempts = 4,
                Delay = TimeSpan.FromMilliseconds(500),
            })
            .Build();

    /// <summary>VMs that are booting can give nothing, but soon will.</summary>
    private static readonly ResiliencePipeline<Attempt> WhileOthersBoot = new ResiliencePipelineBuilder<Attempt>()
        .AddRetry(new()
        {
            ShouldHandle = new PredicateBuilder<Attempt>().HandleResult(attempt => attempt.MayYetSucceed),
            MaxRetryAttempts = int.MaxValue,
            Delay = TimeSpan.FromSeconds(3),
        })
        .Build();

    /// <summary>For QEMU to start and be found, after the wait.</summary>
    private static readonly TimeSpan StartTime = TimeSpan.FromMinutes(2);

    public static Command Create()
    {
        var words = new Argument<string[]>("ARGUMENTS")
        {
            Description = "What libvirt passes: the domain, the operation and its stage.",
            Arity = new ArgumentArity(2, 4),
        };
        var wait = Operands.Option(
            "--wait", "TIME", "How long to wait for room; by default 60s, or with --strict 10m.", Operands.Duration);
        return new Command("libvirt-hook", "Make room before libvirt starts a domain.") { words, Strict, wait }
            .Talking(async talk =>
            {
                var given = talk.Parsed.GetRequiredValue(words);
                var (domain, operation) = (given[0], given[1]);
                var isStrict = talk.Parsed.GetValue(Strict);
                var limit = talk.Parsed.GetValue(wait)?.ToTimeSpan() ?? (isStrict ? DefaultStrictWait : DefaultWait);
                var problem = await TryAsync(talk, domain, operation, limit);
                if (problem is not null)
                {
                    talk.Note($"vmbal: {domain}: {problem}");
                }

                var refuses = problem is not null && operation == "prepare" && isStrict;
                return refuses ? ExitCode.Failed : ExitCode.Done;
            });
    }

    /// <summary>A domain starts with all its memory, whatever currentMemory says, less unplugged virtio-mem.</summary>
    public static ByteSize StartingSize(string xml)
    {
        // libvirt writes every size in KiB.
        var domain = XElement.Parse(xml);
        var unplugged = domain.Elements("devices").Elements("memory")
            .Where(device => (string?)device.Attribute("model") == "virtio-mem")
            .Elements("target")
            .Sum(target => (long?)target.Element("size") - (long?)target.Element("requested"));
        var kib = (long?)domain.Element("memory") ?? throw new FormatException("It has no memory element.");
        return new ByteSize((kib - (unplugged ?? 0)) * 1024);
    }

    /// <returns>What went wrong, or null.</returns>
    private static async Task<string?> TryAsync(Conversation talk, string domain, string operation, TimeSpan limit)
    {
        try
        {
            return await new ResiliencePipelineBuilder().AddTimeout(limit).Build().ExecuteAsync(
                async token =>
                {
                    var bounded = talk with { Streaming = talk.Streaming.WithCancellationToken(token) };
                    try
                    {
                        return await RunAsync(bounded, domain, operation, limit + StartTime);
                    }
                    catch (RpcException) when (token.IsCancellationRequested)
                    {
                        throw new OperationCanceledException(token);
                    }
                },
                talk.Cancellation);
        }
        catch (TimeoutRejectedException)
        {
            return $"No room was made within {limit.TotalSeconds} s.";
        }
        catch (RpcException failure)
        {
            var cause = failure.Status.DebugException?.Message ?? failure.Status.Detail;
            var isAway = operation == "prepare" && failure.StatusCode == StatusCode.Unavailable;
            return $"The service made no room: {cause}{(isAway ? PutOff(talk, domain) : "")}";
        }
        catch (Exception exception) when (exception is XmlException or FormatException or OverflowException)
        {
            return $"Standard input is not a domain's XML: {exception.Message}";
        }
    }

    private static async Task<string?> RunAsync(Conversation talk, string domain, string operation, TimeSpan ttl)
    {
        var xml = await Console.In.ReadToEndAsync(talk.Cancellation);
        if (operation is not ("prepare" or "release"))
        {
            return null;
        }

        var active = (await talk.Client.ListReservationsAsync(new(), talk.Unary)).Reservations;
        var own = active.Where(reservation => reservation.Vm == domain).ToList();
        if (operation == "prepare")
        {
            // An orchestrator may have reserved for it already.
            var held = own.Sum(one => one.State == ReservationState.Granted ? (long)one.SizeBytes : 0);
            var lacking = StartingSize(xml).Beyond(new ByteSize(held)).RoundedUp();
            return lacking > ByteSize.Zero ? await MakeRoomAsync(talk, domain, lacking, ttl) : null;
        }

        // A start that failed has left its reservation behind.
        foreach (var left in own.Where(IsTheHooks))
        {
            await talk.Client.ReleaseReservationAsync(new() { Id = left.Id }, talk.Unary);
        }

        return null;
    }

    private static async Task<string?> MakeRoomAsync(Conversation talk, string domain, ByteSize size, TimeSpan ttl)
    {
        var status = await UntilListed.ExecuteAsync(_ => StatusAsync(), talk.Cancellation);
        if (status.VmsUnlisted)
        {
            return $"libvirt does not yet tell which VMs run, so no room can be made.{PutOff(talk, domain)}";
        }

        return (await WhileOthersBoot.ExecuteAsync(AttemptAsync, talk.Cancellation)).Problem;

        async ValueTask<GetStatusResponse> StatusAsync() => await talk.Client.GetStatusAsync(new(), talk.Unary);

        async ValueTask<Attempt> AttemptAsync(CancellationToken cancellation)
        {
            // Asked first, since a boot hold may end while the reservation fails.
            var others = (await talk.Client.ListReservationsAsync(new(), talk.Unary)).Reservations;
            var isAnyBooting = others.Any(IsTheHooks) || (await StatusAsync()).Vms.Any(vm => vm.Booting);
            var problem = await ReserveAsync(talk, domain, size, ttl);
            return new Attempt(problem, problem is not null && isAnyBooting && talk.Parsed.GetValue(Strict));
        }
    }

    private static bool IsTheHooks(Reservation reservation) =>
        reservation.IdempotencyKey.StartsWith(KeyPrefix, StringComparison.Ordinal);

    /// <summary>libvirt tries an autostart only once, so the service gets a note of a refused one.</summary>
    /// <returns>A sentence about that, with a space before it, or nothing.</returns>
    private static string PutOff(Conversation talk, string domain)
    {
        if (!talk.Parsed.GetValue(Strict) || talk.IsRemote)
        {
            return "";
        }

        try
        {
            new PutOffStarts(talk.Address.Name).Add(domain);
            return " If it is marked for autostart, the service will start it once there is room.";
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            return $" It could not be noted for a later start: {exception.Message}";
        }
    }

    private static async Task<string?> ReserveAsync(Conversation talk, string domain, ByteSize size, TimeSpan ttl)
    {
        var request = new CreateReservationRequest
        {
            SizeBytes = (ulong)size.Bytes,
            Vm = domain,
            Ttl = ttl.ToDuration(),
            IdempotencyKey = $"{KeyPrefix}{Guid.NewGuid()}",
        };
        var reservation = await Reserving.RunAsync(talk, request, _ => { });
        return reservation.IsMet() ? null : reservation.Reason;
    }

    private sealed record Attempt(string? Problem, bool MayYetSucceed);
}
