using System.IO.Pipes;
using System.Runtime.Versioning;
using System.Security.AccessControl;
using System.Security.Principal;

namespace Balancer.Host.Api;

/// <summary>The named pipe that takes the API socket's place on Windows.</summary>
internal static class ApiPipe
{
    private const string HyperVAdministrators = "S-1-5-32-578";

    /// <summary>Pipes can be opened from other machines, so network logons are denied outright.</summary>
    [SupportedOSPlatform("windows")]
    public static PipeSecurity AccessList()
    {
        var list = new PipeSecurity();
        Add(Known(WellKnownSidType.NetworkSid), PipeAccessRights.FullControl, AccessControlType.Deny);
        Add(WindowsIdentity.GetCurrent().User!, PipeAccessRights.FullControl, AccessControlType.Allow);
        Add(Known(WellKnownSidType.BuiltinAdministratorsSid), PipeAccessRights.ReadWrite, AccessControlType.Allow);
        Add(new SecurityIdentifier(HyperVAdministrators), PipeAccessRights.ReadWrite, AccessControlType.Allow);
        return list;

        void Add(SecurityIdentifier who, PipeAccessRights rights, AccessControlType type) =>
            list.AddAccessRule(new PipeAccessRule(who, rights, type));

        static SecurityIdentifier Known(WellKnownSidType type) => new(type, domainSid: null);
    }
}
