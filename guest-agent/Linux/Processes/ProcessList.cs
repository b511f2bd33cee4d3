using Balancer.Agent.Linux.Kernel;

namespace Balancer.Agent.Linux.Processes;

internal static class ProcessList
{
    /// <summary>The /proc directories of the other processes that have the most of something, in order.</summary>
    public static List<string> Largest(string root, int most, string file, Func<ReadOnlySpan<byte>, long> measure)
    {
        var own = $"{root}/proc/{Environment.ProcessId}";
        var processes = new List<(string Directory, long Amount)>();
        foreach (var directory in Directory.EnumerateDirectories($"{root}/proc"))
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
}
