using Spectre.Console;

namespace Balancer.Host.Cli.Tools;

internal static class ReadingProgress
{
    /// <summary>Runs the work under a progress bar if errors go to a terminal, and otherwise in silence.</summary>
    /// <param name="work">Is given a function to call with the references so far and, if known, the share read.</param>
    public static Task<T> ShowAsync<T>(TextWriter error, Func<Action<long, double?>, Task<T>> work)
    {
        if (Console.IsErrorRedirected || error != Console.Error)
        {
            return work((_, _) => { });
        }

        var console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(error),

            // Left to itself, the library draws nothing when the trace comes from a pipe or the result goes to one.
            Interactive = InteractionSupport.Yes,
        });
        ProgressColumn[] columns = [new ProgressBarColumn(), new TaskDescriptionColumn(), new ElapsedTimeColumn()];
        return console.Progress().AutoClear(true).Columns(columns).StartAsync(context =>
        {
            var bar = context.AddTask("reading", maxValue: 1).IsIndeterminate();
            return work((references, share) =>
            {
                bar.IsIndeterminate = share is null;
                bar.Value = share ?? 0;
                bar.Description = $"{share:0%} {references:N0} references";
            });
        });
    }
}
