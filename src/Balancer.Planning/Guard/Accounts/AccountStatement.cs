using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Accounts;

/// <summary>Where a VM's account of time stands.</summary>
/// <param name="Balance">The seconds that it may still lose by lending. Below zero it has lost too many.</param>
/// <param name="Drawn">The seconds that it has lost besides, as its daily refill.</param>
/// <param name="CameBackFor">The size up to which it has had that refill. Zero if it has not.</param>
/// <param name="RenewsIn">How long it is until the next one.</param>
internal sealed record AccountStatement(double Balance, double Drawn, ByteSize CameBackFor, TimeSpan RenewsIn);
