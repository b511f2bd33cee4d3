using Balancer.Core.Sizes;
using Balancer.Planning.Beliefs;
using Balancer.Planning.Guard.Accounts;

namespace Balancer.Planning.Control;

/// <summary>What takes a day or more to learn of a VM, and so is kept across a restart.</summary>
internal sealed record VmMemory(
    AccountStatement Account, ByteSize HighestFloor, TrackRecord TrackRecord, DailyPeaks Peaks);
