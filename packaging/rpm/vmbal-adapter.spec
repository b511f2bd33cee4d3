# ./dev package lays out the files, and defines the version and the release.
Name: vmbal-adapter
Version: %{vmbal_version}
Release: %{vmbal_release}
Summary: Lets Redis, MariaDB and JVMs give memory back to vmbal
License: See the file copyright

%description
It shrinks a server's cache or heap before the guest's balloon takes the
memory, and lets it grow again. It does nothing until a server is named.

%files
/usr/bin/vmbal-adapter
/usr/lib/systemd/system/vmbal-adapter@.service
%dir /etc/vmbal-adapter
%doc /usr/share/doc/vmbal-adapter
%doc /usr/share/man/man1/*

%post
[ ! -d /run/systemd/system ] || systemctl daemon-reload || :

%preun
# Each puts its server's settings back as it stops, which needs the program.
if [ "$1" = 0 ] && [ -d /run/systemd/system ]; then
  systemctl stop 'vmbal-adapter@*.service' || :
fi

%postun
[ ! -d /run/systemd/system ] || systemctl daemon-reload || :
