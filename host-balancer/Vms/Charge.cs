namespace Balancer.Host.Vms;

/// <summary>How far the service answers for a VM's size.</summary>
internal enum Charge
{
    Managed,

    /// <summary>It is given no targets for now, so an unfinished shrink is called off.</summary>
    Unmanaged,

    /// <summary>Likewise, and the owner's settings are put back.</summary>
    LeftAlone,

    /// <summary>The target in force is another controller's.</summary>
    Contested,
}
