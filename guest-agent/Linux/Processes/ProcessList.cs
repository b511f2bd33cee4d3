using Balancer.Agent.Linux.Kernel;

namespace Balancer.Agent.Linux.Processes;

internal static class ProcessList
{
    /// <summary>What one walk may take. It ends between two processes, so a vast one can overrun it.</summary>
    public static readonly TimeSpan Budget = TimeSpan.FromSeconds(1);

    /// <summary>The /proc directories of the other processes that have the most of something, in order.</summary>
    public static List<string> Largest(
        string root, int most, string file, Func<ReadOnlySpan<byte>, long> measure, TimeProvider time)
    {
        var own = $"{root}/proc/{Environment.ProcessId}";
        var processes = new List<(string Directory, long Amount)>();
        foreach (var directory in InBudget(Directory.EnumerateDirectories($"{root}/proc"), time))
        {
            var isOther = char.IsAsciiDigit(Path.GetFileName(directory)[0]) && directory != own;
            if (isOther && measure(KernelFile.ReadOnce($"{directory}/{file}")) is var amount and > 0)
            {
                processes.Add((directory, amount));
            }
        }

        processes.Sort((left, right) => right.Amount.CompareTo(left.Amount));
        return processes.Take(most).Select(process => process.Directory).ToList();
    }

    /// <summary>As many as the caller gets through in the budget, and at least one.</summary>
    public static IEnumerable<string> InBudget(IEnumerable<string> processes, TimeProvider time)
    {
        var started = time.GetTimestamp();
        return processes.TakeWhile((_, index) => index == 0 || time.GetElapsedTime(started) < Budget);
    }
}
