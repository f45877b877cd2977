#include "engine/config/device.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace headway::config {
namespace {

// In `shape`, h is any hexadecimal digit and f a PCI function number.
bool has_shape(std::string_view text, std::string_view shape) {
  return std::ranges::equal(text, shape, [](char c, char wanted) {
    if (wanted == 'h') return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'f');
    return wanted == 'f' ? c >= '0' && c <= '7' : c == wanted;
  });
}

std::string pci_address(const Value& value, const std::string& name) {
  if (has_shape(name, "hh:hh.f")) return "0000:" + name;
  if (has_shape(name, "hhhh:hh:hh.f") || has_shape(name, "hhhhh:hh:hh.f")) return name;
  value.refuse(fmt::format(R"({} is not a PCI address such as "0000:3b:00.0"; lspci -D lists them)", in_quotes(name)));
}

// DPDK may have drivers beyond these, so a name in their style passes unless it looks like a slip for one of them.
void check_virtual_name(const Value& value, const std::string& name) {
  const Words drivers{"net_af_packet",   "net_af_xdp", "net_bonding",     "net_failsafe", "net_kni",
                      "net_memif",       "net_null",   "net_pcap",        "net_ring",     "net_tap",
                      "net_vdev_netvsc", "net_vhost",  "net_virtio_user", "virtio_user"};
  if (std::ranges::any_of(drivers, [&](std::string_view driver) { return name.starts_with(driver); })) return;

  const std::string stem = name.substr(0, name.find_last_not_of("0123456789") + 1);
  if (const auto driver = nearest(stem, drivers)) {
    value.refuse(
        fmt::format(R"(unknown driver {}; did you mean "{}{}"?)", in_quotes(stem), *driver, name.substr(stem.size())));
  }
  if (!name.starts_with("net_")) {
    value.refuse(fmt::format("{} is neither a PCI address nor a DPDK virtual device; for a kernel interface, use {}",
                             in_quotes(name), in_quotes("net_af_packet0,iface=" + name)));
  }
}

std::string_view interface_in(std::string_view arguments) {
  constexpr std::string_view key = ",iface=";
  const std::size_t at = arguments.find(key);
  if (at == std::string_view::npos) return {};
  arguments.remove_prefix(at + key.size());
  return arguments.substr(0, arguments.find(','));
}

}  // namespace

std::string read_device(const Value& value, Unique& taken) {
  const std::string& text = value.text(device_example);
  const std::size_t comma = std::min(text.find(','), text.size());
  const std::string arguments = text.substr(comma);
  std::string name = folded(text.substr(0, comma));
  if (name.find(':') != std::string::npos) {
    name = pci_address(value, name);
  } else {
    check_virtual_name(value, name);
  }
  if (arguments.find(", ") != std::string::npos || arguments.ends_with(' ')) {
    value.refuse("DPDK takes no spaces around a device's arguments; remove them");
  }

  const std::string_view interface = interface_in(arguments);
  if (interface.empty() && name.starts_with("net_af_")) {
    value.refuse(fmt::format(R"(this driver needs a kernel interface, as in "{},iface=eth0")", name));
  }
  taken.claim(in_quotes(name), value);
  if (!interface.empty()) taken.claim("interface " + in_quotes(interface), value);
  return name + arguments;
}

}  // namespace headway::config
