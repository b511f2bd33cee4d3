"""Prints a domain's XML as OpenStack Nova writes it, from Nova's own classes."""

from nova import objects

objects.register_all()
from nova.virt.libvirt import config

flavor = config.LibvirtConfigGuestMetaNovaFlavor()
flavor.name, flavor.memory, flavor.vcpus = "m1.tiny", 512, 1
owner = config.LibvirtConfigGuestMetaNovaOwner()
owner.userid, owner.username, owner.projectid, owner.projectname = "1", "admin", "2", "demo"
instance = config.LibvirtConfigGuestMetaNovaInstance()
instance.package, instance.name, instance.flavor, instance.owner = "26", "web", flavor, owner

balloon = config.LibvirtConfigMemoryBalloon()
balloon.model, balloon.period = "virtio", 10

guest = config.LibvirtConfigGuest()
guest.virt_type, guest.os_type, guest.os_mach_type = "qemu", "hvm", "pc"
guest.name, guest.uuid = "instance-00000001", "0e2f6c1a-7d0b-4a53-9d5e-3b1f6f0c8a11"
guest.memory, guest.vcpus = flavor.memory * 1024, flavor.vcpus
guest.metadata.append(instance)
guest.add_device(balloon)
print(guest.to_xml())
