using Spectre.Console;

namespace Balancer.Host.Cli.Tools;

internal static class ProgressBar
{
    /// <summary>Runs the work under a progress bar if errors go to a terminal, and otherwise in silence.</summary>
    /// <param name="work">Is given a function to call with what it is at and, if known, the share done.</param>
    public static Task<T> ShowAsync<T>(TextWriter error, Func<Action<string, double?>, Task<T>> work)
    {
        if (Console.IsErrorRedirected || error != Console.Error)
        {
            return work((_, _) => { });
        }

        var console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(error),

            // Left to itself, the library draws nothing when the input comes from a pipe or the result goes to one.
            Interactive = InteractionSupport.Yes,
        });
        ProgressColumn[] columns = [new ProgressBarColumn(), new TaskDescriptionColumn(), new ElapsedTimeColumn()];
        return console.Progress().AutoClear(true).Columns(columns).StartAsync(context =>
        {
            var bar = context.AddTask("starting", maxValue: 1).IsIndeterminate();
            return work((step, share) =>
            {
                bar.IsIndeterminate = share is null;
                bar.Value = share ?? 0;
                bar.Description = $"{share:0%} {step}";
            });
        });
    }
}
