using System.Runtime.InteropServices;
using System.Runtime.Versioning;
using Balancer.Agent.Linux.Kernel;
using Balancer.Core.Sizes;
using static System.IO.UnixFileMode;

namespace Balancer.Agent.Linux.SafetySwap;

/// <summary>
/// Brings the agent's swap file to the size that is asked for, or removes it if none is. The file stays in use when the
/// agent stops, because the guest may have lent memory on the strength of it.
/// </summary>
/// <param name="wanted">Null for no file.</param>
internal sealed class SwapKeeper(string path, ByteSize? wanted, ISwapKernel kernel, Action<string> log) : IDisposable
{
    public const string UsualPath = "/var/lib/vmbal-agent/safety.swap";

    /// <summary>What must stay available once all that is in the file has been read back.</summary>
    private static readonly ByteSize LeastLeft = ByteSize.FromMiB(128);

    private static readonly TimeSpan RetryAfter = TimeSpan.FromSeconds(15);

    private readonly AutoResetEvent _bell = new(initialState: false);
    private KernelFile? _claim;
    private bool _isSettled;
    private volatile string? _gap;
    private long _leavingBytes;
    private volatile Loan _loan;

    private enum Loan
    {
        NotTold,
        None,
        Open,
    }

    /// <summary>Why the file is not as it was asked for.</summary>
    public string? Gap => _gap;

    /// <summary>The room in a file that is to go. Unless the host stops counting on it, it never could.</summary>
    public ByteSize Leaving => new(Interlocked.Read(ref _leavingBytes));

    /// <summary>It exists while the guest lends, for the next agent and for the package's removal to see.</summary>
    private string LoanMark => $"{path}.vmbal-lent";

    /// <summary>Any thread may call it.</summary>
    public void SetLending(bool isBelowFairShare)
    {
        _loan = isBelowFairShare ? Loan.Open : Loan.None;
        _bell.Set();
    }

    public void Run(CancellationToken stop)
    {
        using var stopping = stop.Register(() => _bell.Set());
        while (!stop.IsCancellationRequested)
        {
            Step();
            _bell.WaitOne(Gap is null ? Timeout.InfiniteTimeSpan : RetryAfter);
        }
    }

    public void Step()
    {
        try
        {
            MarkLoan();
            if (!_isSettled && OperatingSystem.IsLinux())
            {
                Settle();
                MarkLoan();
            }

            _gap = null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            var consequence = _isSettled ? "The safety swap file may be removed while the guest lends"
                : Leaving > ByteSize.Zero || wanted is null ? "The old safety swap file stays for now"
                : "There is no safety swap";
            _gap = $"{consequence}: {Describe(error).TrimEnd('.')}.";
        }
    }

    public void Dispose()
    {
        _claim?.Dispose();
        _bell.Dispose();
    }

    /// <summary>The runtime's messages are trimmed from the agent, but it keeps the system's error number.</summary>
    private string Describe(Exception error) => error switch
    {
        UnauthorizedAccessException => $"permission to write beside {path} is denied",
        IOException { HResult: > 0 and var number } =>
            $"cannot write beside {path}: {Marshal.GetPInvokeErrorMessage(number)}",
        _ => error.Message,
    };

    [SupportedOSPlatform("linux")]
    private void Settle()
    {
        var isOurs = SwapFile.IsOurs(path);
        if (wanted is not null || isOurs || File.Exists(SwapFile.DraftOf(path)))
        {
            Claim();
            File.Delete(SwapFile.DraftOf(path));
        }

        if (isOurs && new FileInfo(path).Length != wanted?.Bytes)
        {
            Remove();
        }

        if (wanted is { } size)
        {
            Keep(size);
        }

        _isSettled = true;
    }

    [SupportedOSPlatform("linux")]
    private void Claim()
    {
        var directory = Path.GetDirectoryName(path)!;
        if (_claim is null)
        {
            Directory.CreateDirectory(directory, UserRead | UserWrite | UserExecute);
            _claim = KernelFile.Open(directory);
        }

        if (!_claim.TryClaim())
        {
            throw new IOException($"another agent keeps {path}");
        }
    }

    [SupportedOSPlatform("linux")]
    private void Keep(ByteSize size)
    {
        if (!Path.Exists(path))
        {
            SwapFile.Create(path, size, kernel);
        }
        else if (!SwapFile.IsOurs(path))
        {
            throw new IOException($"{path} is not the agent's file, and is left alone");
        }

        try
        {
            if (kernel.UseOf(path) is null)
            {
                // Nothing can have been lent on a file that was not in use.
                File.Delete(LoanMark);
                kernel.SwapOn(path);
            }
        }
        catch (IOException)
        {
            // A file that the kernel refuses would only take up the disk.
            File.Delete(path);
            throw;
        }

        log($"keeping {size} of safety swap in {path}");
    }

    private void Remove()
    {
        if (kernel.UseOf(path) is { } used)
        {
            var size = new ByteSize(new FileInfo(path).Length);
            Interlocked.Exchange(ref _leavingBytes, (size - used).Bytes);
            CheckGuestCanDoWithout(size, used);
            kernel.SwapOff(path);
        }

        Interlocked.Exchange(ref _leavingBytes, 0);
        File.Delete(path);
        File.Delete(LoanMark);
        log($"removed the safety swap file {path}");
    }

    private void CheckGuestCanDoWithout(ByteSize size, ByteSize used)
    {
        if (File.Exists(LoanMark))
        {
            throw new IOException($"the guest has lent memory, and {path} is its net until that is back");
        }

        var (promises, commitLimit) = kernel.ReadMemory();
        if (used > ByteSize.Zero && used + LeastLeft > promises.Available)
        {
            throw new IOException($"the guest has too little memory available to take back what is in {path}");
        }

        if (commitLimit is { } limit && promises.Committed + LeastLeft > limit - size)
        {
            throw new IOException($"without {path} the guest would be at its commit limit");
        }
    }

    private void MarkLoan()
    {
        if (_loan == Loan.Open && OperatingSystem.IsLinux() && SwapFile.IsOurs(path))
        {
            File.OpenHandle(LoanMark, FileMode.OpenOrCreate, FileAccess.Write).Dispose();
        }
        else if (_loan == Loan.None && File.Exists(LoanMark))
        {
            File.Delete(LoanMark);
        }
    }
}
