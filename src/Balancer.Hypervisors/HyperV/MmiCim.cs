using System.Runtime.Versioning;
using Microsoft.Management.Infrastructure;

namespace Balancer.Hypervisors.HyperV;

/// <summary>The local host's CIM, through Microsoft.Management.Infrastructure. It decides nothing.</summary>
[SupportedOSPlatform("windows")]
internal sealed class MmiCim : ICim
{
    private const string Namespace = @"root\virtualization\v2";

    private readonly Lazy<CimSession> _session =
        new(() => CimSession.Create(null), LazyThreadSafetyMode.PublicationOnly);

    public Task<IReadOnlyList<CimObject>> QueryAsync(string wql) => QueryAsync(Namespace, wql);

    public Task<IReadOnlyList<CimObject>> QueryCountersAsync(string wql) => QueryAsync(@"root\cimv2", wql);

    public Task<(uint Code, string? Job)> ModifyResourceAsync(string instance) =>
        InvokeAsync("ModifyResourceSettings", "ResourceSettings", new[] { instance }, CimType.StringArray);

    public Task<(uint Code, string? Job)> ModifySystemAsync(string instance) =>
        InvokeAsync("ModifySystemSettings", "SystemSettings", instance, CimType.String);

    public void Dispose()
    {
        if (_session.IsValueCreated)
        {
            _session.Value.Dispose();
        }
    }

    private static CimObject Copy(CimInstance instance)
    {
        using (instance)
        {
            var known = instance.CimInstanceProperties.Where(property => property.Value is not null);
            return new CimObject(
                instance.CimSystemProperties.ClassName, known.ToDictionary(one => one.Name, one => one.Value));
        }
    }

    private Task<IReadOnlyList<CimObject>> QueryAsync(string space, string wql) => RunAsync<IReadOnlyList<CimObject>>(
        session => [.. session.QueryInstances(space, "WQL", wql).Select(Copy)]);

    private Task<(uint Code, string? Job)> InvokeAsync(string method, string parameter, object value, CimType type) =>
        RunAsync(session =>
        {
            // While vmms is stopped, its classes have no instances.
            using var service =
                session.EnumerateInstances(Namespace, "Msvm_VirtualSystemManagementService").FirstOrDefault()
                ?? throw new CimFailedException(CimError.NotFound, "The service vmms does not run.");
            using var parameters = new CimMethodParametersCollection
            {
                CimMethodParameter.Create(parameter, value, type, CimFlags.In),
            };
            using var result = session.InvokeMethod(Namespace, service, method, parameters);
            var job = result.OutParameters["Job"]?.Value as CimInstance;
            return ((uint)result.ReturnValue.Value, job?.CimInstanceProperties["InstanceID"]?.Value as string);
        });

    private Task<T> RunAsync<T>(Func<CimSession, T> call) => Task.Factory.StartNew(
        () =>
        {
            try
            {
                return call(_session.Value);
            }
            catch (CimException exception)
            {
                throw new CimFailedException((CimError)exception.NativeErrorCode, exception.Message);
            }
            catch (Exception exception) when (
                exception is TypeLoadException or TypeInitializationException or IOException or BadImageFormatException)
            {
                throw new CimFailedException(CimError.Absent, exception.Message);
            }
        },
        CancellationToken.None,
        TaskCreationOptions.LongRunning,
        TaskScheduler.Default);
}
