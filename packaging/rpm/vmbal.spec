# ./dev package lays out the files, and defines the version and the release.
Name: vmbal
Version: %{vmbal_version}
Release: %{vmbal_release}
Summary: Memory balancer for virtual machines
License: See the file copyright
Recommends: libvirt.so.0()(64bit)
Recommends: libssl.so.3()(64bit)

%description
It moves memory between the guests of a libvirt, Proxmox VE or plain QEMU host
to where it buys the most speed. The service runs only once it is enabled.

%files
/usr/bin/vmbal
/usr/lib/systemd/system/vmbal.service
/usr/share/bash-completion/completions/*
/usr/share/fish/vendor_completions.d/*
/usr/share/zsh/site-functions/*
/usr/share/vmbal
%dir /etc/vmbal
%config(noreplace) /etc/vmbal/vmbal.toml
%doc /usr/share/doc/vmbal
%doc /usr/share/man/man1/*

%post
if [ -d /run/systemd/system ]; then
  systemctl daemon-reload || :
  systemctl try-restart vmbal.service || :
fi

%preun
# The argument counts the versions that remain, so it is 1 in an upgrade.
if [ "$1" = 0 ]; then
  [ ! -d /run/systemd/system ] || systemctl disable --now vmbal.service || :
  cat <<'END'
vmbal: Running VMs keep the sizes that they have now, until they are next started.
To give one its memory back: virsh setmem VM SIZE --live, or "balloon MIB" in its monitor.
Or install vmbal again and run: vmbal restore
END
fi

%postun
[ ! -d /run/systemd/system ] || systemctl daemon-reload || :
