#include "drivers/device.hpp"

#include <fmt/format.h>
#include <rte_pci.h>

#include <algorithm>
#include <charconv>

#include "drivers/error.hpp"

namespace headway::drivers {
namespace {

bool has_key(std::string_view argument, std::string_view key) {
  return argument.starts_with(key) && argument.substr(key.size()).starts_with('=');
}

// DPDK picks a virtual driver by the start of the name, and knows most as both net_X and eth_X.
DeviceKind virtual_kind(std::string_view name) {
  if (!name.starts_with("net_") && !name.starts_with("eth_")) return DeviceKind::other;
  name.remove_prefix(4);
  if (name.starts_with("af_packet")) return DeviceKind::af_packet;
  if (name.starts_with("af_xdp")) return DeviceKind::af_xdp;
  if (name.starts_with("tap")) return DeviceKind::tap;
  if (name.starts_with("memif")) return DeviceKind::memif;
  return DeviceKind::other;
}

}  // namespace

Device::Device(std::string_view text) : name_(text.substr(0, text.find(','))) {
  for (text.remove_prefix(name_.size()); !text.empty(); text.remove_prefix(arguments_.back().size())) {
    text.remove_prefix(1);
    arguments_.emplace_back(text.substr(0, text.find(',')));
  }
  if (rte_pci_addr address{}; rte_pci_addr_parse(name_.c_str(), &address) == 0) {
    kind_ = DeviceKind::pci;
    name_ = fmt::format("{:04x}:{:02x}:{:02x}.{:x}", address.domain, address.bus, address.devid, address.function);
  } else {
    kind_ = virtual_kind(name_);
  }
}

std::optional<std::string> Device::argument(std::string_view key) const {
  const auto found = std::ranges::find_if(arguments_, [&](const std::string& each) { return has_key(each, key); });
  if (found == arguments_.end()) return std::nullopt;
  return found->substr(key.size() + 1);
}

unsigned Device::number(std::string_view key, unsigned absent) const {
  const auto text = argument(key);
  if (!text) return absent;
  unsigned value = 0;
  const char* end = text->data() + text->size();
  const auto parsed = std::from_chars(text->data(), end, value);
  if (parsed.ec != std::errc{} || parsed.ptr != end) {
    throw Error(fmt::format("{}: {} must be a whole number, not \"{}\"", name_, key, *text));
  }
  return value;
}

void Device::set(std::string_view key, unsigned value) {
  std::erase_if(arguments_, [&](const std::string& each) { return has_key(each, key); });
  arguments_.push_back(fmt::format("{}={}", key, value));
}

void Device::set_default(std::string_view key, unsigned value) {
  if (!argument(key)) set(key, value);
}

std::string Device::to_string() const {
  return arguments_.empty() ? name_ : fmt::format("{},{}", name_, fmt::join(arguments_, ","));
}

}  // namespace headway::drivers
