namespace Balancer.Agent.Linux.Kernel;

/// <summary>Keeps the agent running while the guest thrashes, which is when its reports matter most.</summary>
internal static class SelfProtection
{
    /// <summary>
    /// MCL_CURRENT, MCL_FUTURE and MCL_ONFAULT: pages stay once touched, and untouched ones take no room.
    /// </summary>
    private const int LockWhatIsTouched = 1 | 2 | 4;

    private const int AheadOfOrdinaryWork = -10;

    /// <summary>Call before other threads start: they inherit the priority.</summary>
    /// <returns>Whether the agent's memory is locked.</returns>
    public static bool Apply()
    {
        PutAhead(thread: 0);
        KernelFile.TryWriteText("/proc/self/oom_score_adj", "-1000");
        ProgramImage.Release();

        // Without the privilege, a lock on future memory makes allocations fail once the small limit is reached.
        return Environment.IsPrivilegedProcess && Libc.LockAllMemory(LockWhatIsTouched) == 0;
    }

    /// <summary>Lets a thread run before the hundreds of processes of a busy server. Zero is the caller.</summary>
    public static void PutAhead(int thread) => Libc.SetPriority(which: 0, who: thread, AheadOfOrdinaryWork);
}
