using Balancer.Host.Cli;

return await CommandRunner.RunAsync(AllCommands.Create(), args, Console.Out, Console.Error);
