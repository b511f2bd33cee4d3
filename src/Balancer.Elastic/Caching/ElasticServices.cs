using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Balancer.Elastic;

/// <summary>Registers the library with dependency injection.</summary>
public static class ElasticServices
{
    /// <summary>
    /// Adds one <see cref="ElasticCache"/>. It is also the <see cref="IDistributedCache"/> unless there is one
    /// already, which may hold sessions or other things that must not vanish in a shortage. An
    /// <see cref="IMemorySeverity"/> is added unless there is one.
    /// </summary>
    public static IServiceCollection AddElasticCache(
        this IServiceCollection services, Action<ElasticCacheOptions>? configure = null)
    {
        var options = new ElasticCacheOptions();
        configure?.Invoke(options);
        services.TryAddSingleton<IMemorySeverity>(_ => new MemorySeverity());
        services.TryAddSingleton(provider => new ElasticCache(provider.GetRequiredService<IMemorySeverity>(), options));
        services.TryAddSingleton<IDistributedCache>(provider => provider.GetRequiredService<ElasticCache>());
        return services;
    }
}
