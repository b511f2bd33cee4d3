namespace Balancer.Hypervisors.HyperV;

/// <summary>The namespace root\virtualization\v2. All that only Windows can run lies behind this.</summary>
/// <remarks>Calls fail with <see cref="CimFailedException"/>, and may hang.</remarks>
internal interface ICim : IDisposable
{
    Task<IReadOnlyList<CimObject>> QueryAsync(string wql);

    /// <summary>In root\cimv2, which has the performance counters.</summary>
    Task<IReadOnlyList<CimObject>> QueryCountersAsync(string wql);

    /// <summary>Msvm_VirtualSystemManagementService.ModifyResourceSettings, with one embedded instance.</summary>
    /// <returns>Its return value, and the InstanceID of its job if it started one.</returns>
    Task<(uint Code, string? Job)> ModifyResourceAsync(string instance);

    /// <summary>ModifySystemSettings of the same service, likewise.</summary>
    Task<(uint Code, string? Job)> ModifySystemAsync(string instance);
}

/// <summary>An instance. Properties that this build of Windows lacks, or leaves null, are absent.</summary>
internal sealed record CimObject(string ClassName, IReadOnlyDictionary<string, object> Properties)
{
    public string? Text(string name) => Properties.GetValueOrDefault(name) as string;

    public string[] Texts(string name) => Properties.GetValueOrDefault(name) as string[] ?? [];

    public bool Flag(string name) => Properties.GetValueOrDefault(name) is true;

    public long? Number(string name) => Properties.GetValueOrDefault(name) switch
    {
        ushort small => small,
        int signed => signed,
        uint unsigned => unsigned,
        ulong large and <= long.MaxValue => (long)large,
        _ => null,
    };

    /// <summary>The VM, or checkpoint, to which a settings object belongs. Its id starts "Microsoft:GUID".</summary>
    public Guid? Owner =>
        Text("InstanceID")?.Split(':', '\\') is ["Microsoft", var id, ..] && Guid.TryParse(id, out var vm) ? vm : null;

    public CimObject With(string name, object value) =>
        this with { Properties = new Dictionary<string, object>(Properties) { [name] = value } };
}

/// <summary>The values are MMI's NativeErrorCode, which are those of the CIM standard.</summary>
internal enum CimError
{
    Failed = 1,
    AccessDenied = 2,
    InvalidNamespace = 3,
    InvalidClass = 5,
    NotFound = 6,

    /// <summary>There is no management infrastructure to ask.</summary>
    Absent = -1,
}

internal sealed class CimFailedException(CimError error, string message) : Exception(message)
{
    public CimError Error => error;
}
