using Balancer.Load;
using Balancer.Load.Allocating;

return args is ["allocate", .. var rest]
    ? new AllocateCommand().Parse(rest).Invoke()
    : new LoadCommand().Parse(args).Invoke();
