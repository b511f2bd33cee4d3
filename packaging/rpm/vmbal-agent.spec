# ./dev package lays out the files, and defines the version and the release.
Name: vmbal-agent
Version: %{vmbal_version}
Release: %{vmbal_release}
Summary: Guest agent of the vmbal memory balancer
License: See the file copyright
# The program is static, yet rpm would ask for a dynamic linker.
AutoReq: no

%description
It measures how much more slowly this guest would run with less memory, and how
much faster with more, and reports that to its host.

%files
/usr/bin/vmbal-agent
/usr/lib/systemd/system/vmbal-agent.service
/usr/lib/udev/rules.d/*
/usr/share/bash-completion/completions/*
/usr/share/fish/vendor_completions.d/*
/usr/share/zsh/site-functions/*
%config(noreplace) /etc/default/vmbal-agent
%doc /usr/share/doc/vmbal-agent
%doc /usr/share/man/man1/*

%post
if [ -d /run/systemd/system ]; then
  systemctl daemon-reload || :
  systemctl try-restart vmbal-agent.service || :
  # A channel that is there already will not announce itself again.
  if [ -S /run/udev/control ]; then
    udevadm control --reload || :
    udevadm trigger --subsystem-match=virtio-ports --subsystem-match=virtio --subsystem-match=vmbus || :
  fi
fi

%preun
# The argument counts the versions that remain, so it is 1 in an upgrade, which leaves the swap in use.
if [ "$1" = 0 ]; then
  [ ! -d /run/systemd/system ] || systemctl disable --now vmbal-agent.service || :
  # The agent refuses while the guest needs the file, and says why.
  if /usr/bin/vmbal-agent remove-safety-swap; then
    rmdir /var/lib/vmbal-agent 2>/dev/null || :
  else
    echo "It is in use until the guest reboots. Then delete /var/lib/vmbal-agent." >&2
  fi
fi

%postun
[ ! -d /run/systemd/system ] || systemctl daemon-reload || :
