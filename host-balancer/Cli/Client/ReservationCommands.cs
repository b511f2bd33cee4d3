using System.CommandLine;
using System.Text.Json;
using Balancer.Core.Sizes;
using Balancer.UserText;
using Balancer.V1;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

internal static class ReservationCommands
{
    private const int ProgressSteps = 10;

    public static Command Reserve()
    {
        var size = Operands.Size("How much to free and hold.");
        var ttl = Operands.Option("--ttl", "TIME", "How long it lasts from now; by default 5m.", Operands.Duration);
        var hold = Operands.Option(
            "--hold", "TIME", "How long it lasts from its grant. --ttl then limits only the wait.", Operands.Duration);
        var vm = new Option<string>("--vm") { Description = "The VM that takes it over.", HelpName = "NAME" };
        var key = new Option<string>("--key") { Description = "A repeat makes no second one.", HelpName = "TEXT" };
        var noWait = new Option<bool>("--no-wait") { Description = "Return before the memory is free." };
        var command = new Command("reserve", "Free memory for a new VM, and hold it.")
        {
            size, ttl, hold, vm, key, noWait,
        };
        return command.Talking(
            async talk =>
            {
                var request = new CreateReservationRequest
                {
                    SizeBytes = talk.Parsed.GetValue(size),
                    Ttl = talk.Parsed.GetValue(ttl),
                    Hold = talk.Parsed.GetValue(hold),
                    Vm = talk.Parsed.GetValue(vm) ?? "",
                    IdempotencyKey = talk.Parsed.GetValue(key) ?? "",
                };
                var reservation = talk.Parsed.GetValue(noWait)
                    ? await talk.Client.CreateReservationAsync(request, talk.Unary)
                    : await Reserving.RunAsync(talk, request, ProgressNotes(talk));
                if (reservation.State != ReservationState.Pending && !reservation.IsMet())
                {
                    throw new CommandException(Describe(reservation));
                }

                talk.Print(reservation, Show);
                return ExitCode.Done;
            });
    }

    public static Command Release()
    {
        var id = Id();
        return new Command("release", "Cancel a reservation, or give it back.") { id }.Calling(
            (client, parsed, options) =>
                client.ReleaseReservationAsync(new() { Id = parsed.GetRequiredValue(id) }, options),
            Show);
    }

    public static Command HandOver()
    {
        var (id, vm) = (Id(), Operands.Vm());
        return new Command("hand-over", "Name the VM that takes a reservation over once it runs.") { id, vm }.Calling(
            (client, parsed, options) => client.HandOverReservationAsync(
                new() { Id = parsed.GetRequiredValue(id), Vm = parsed.GetRequiredValue(vm) }, options),
            Show);
    }

    public static Command List()
    {
        var id = new Argument<string>("ID") { Description = "Show this one alone.", Arity = ArgumentArity.ZeroOrOne };
        var all = new Option<bool>("--all") { Description = "List those that have ended, too." };
        return new Command("reservations", "List the reservations.") { id, all }.Talking(async talk =>
        {
            if (talk.Parsed.GetValue(id) is { } one)
            {
                talk.Print(await talk.Client.GetReservationAsync(new() { Id = one }, talk.Unary), Show);
                return ExitCode.Done;
            }

            var request = new ListReservationsRequest { IncludeEnded = talk.Parsed.GetValue(all) };
            talk.Print(await talk.Client.ListReservationsAsync(request, talk.Unary), Show);
            return ExitCode.Done;
        });
    }

    private static Argument<string> Id() => new("ID") { Description = "The reservation's id." };

    /// <summary>A line for each tenth that is freed.</summary>
    private static Action<Reservation> ProgressNotes(Conversation talk)
    {
        ulong noted = 0;
        return reservation =>
        {
            var step = reservation.FreedBytes * ProgressSteps / reservation.SizeBytes;
            if (reservation.State == ReservationState.Pending && step > noted)
            {
                noted = step;
                talk.Note(reservation.Reason);
            }
        };
    }

    private static string StateOf(Reservation reservation) =>
        JsonNamingPolicy.KebabCaseLower.ConvertName($"{reservation.State}");

    private static string EndOf(Reservation reservation) => reservation switch
    {
        { State: ReservationState.Pending, Hold: { } hold } => $"{Quantities.Roughly(hold.ToTimeSpan())} after grant",
        { State: ReservationState.Pending or ReservationState.Granted } =>
            $"{reservation.ExpireTime.ToDateTime().ToLocalTime():HH:mm:ss}",
        _ => Unknown,
    };

    private static string Describe(Reservation reservation) =>
        $"Reservation {reservation.Id}: {StateOf(reservation)}. {reservation.Reason}";

    private static void Show(IAnsiConsole console, Reservation reservation)
    {
        var until = (EndOf(reservation), reservation) switch
        {
            (Unknown, _) => "",
            (var end, { State: ReservationState.Pending, Hold: not null }) => $" It ends {end}.",
            (var end, _) => $" It ends at {end}.",
        };
        console.Line(Describe(reservation) + until);
    }

    private static void Show(IAnsiConsole console, ListReservationsResponse reply)
    {
        if (reply.Reservations.Count == 0)
        {
            console.Line("There are no reservations.");
            return;
        }

        var table = NewTable(["ID", "State", "For"], ["Size", "Free", "Ends"]);
        foreach (var one in reply.Reservations)
        {
            var vm = one.Vm.Length > 0 ? one.Vm : Unknown;
            table.AddTexts(one.Id, StateOf(one), vm, Size(one.SizeBytes), Size(one.FreedBytes), EndOf(one));
        }

        console.Write(table);
    }
}
