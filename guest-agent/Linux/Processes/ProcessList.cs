using Balancer.Agent.Linux.Kernel;

namespace Balancer.Agent.Linux.Processes;

internal static class ProcessList
{
    /// <summary>
    /// The /proc directories of the other processes that have the most of something, the largest first.
    /// </summary>
    public static List<string> Largest(string root, int most, string file, Func<ReadOnlySpan<byte>, long> measure)
    {
        var own = $"{root}/proc/{Environment.ProcessId}";
        var processes = new List<(string Directory, long Amount)>();
        foreach (var directory in Directory.EnumerateDirectories($"{root}/proc"))
        {
            if (char.IsAsciiDigit(directory[root.Length + "/proc/".Length]) && directory != own)
            {
                using var figures = KernelFile.TryOpen($"{directory}/{file}");
                if (figures is not null && measure(figures.ReadAll()) is var amount and > 0)
                {
                    processes.Add((directory, amount));
                }
            }
        }

        processes.Sort((left, right) => right.Amount.CompareTo(left.Amount));
        return processes.Take(most).Select(process => process.Directory).ToList();
    }
}
