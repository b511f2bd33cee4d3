using Balancer.Agent.Linux.SafetySwap;
using Balancer.Agent.Linux.Vitals;
using Balancer.Core.Sizes;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Agent.Tests.SafetySwap;

/// <summary>A kernel that swaps to at most one file, so that no test changes the machine's own swap.</summary>
internal sealed class ModelSwapKernel : ISwapKernel
{
    public Disk Disk { get; set; } = new(Type: 0xEF53, ByteSize.FromGiB(20), ByteSize.FromGiB(10));

    /// <summary>Null while the file is not in use.</summary>
    public ByteSize? Used { get; set; }

    public ByteSize Available { get; set; } = ByteSize.FromGiB(1);

    public ByteSize? CommitLimit { get; set; }

    public bool RefusesFiles { get; set; }

    public List<string> Calls { get; } = [];

    public Disk DiskOf(string directory) => Disk;

    public void ForbidCopyOnWrite(SafeFileHandle file) => Calls.Add($"nocow at {RandomAccess.GetLength(file)}");

    public ByteSize? UseOf(string path) => Used;

    public (Promises Promises, ByteSize? CommitLimit) ReadMemory() =>
        (new Promises(Committed: ByteSize.FromGiB(1), Limit: default, Available, Locked: default), CommitLimit);

    public void SwapOn(string path)
    {
        Used = RefusesFiles ? throw new IOException("cannot swap to it: Invalid argument") : ByteSize.Zero;
        Calls.Add("on");
    }

    public void SwapOff(string path)
    {
        Used = null;
        Calls.Add("off");
    }
}
