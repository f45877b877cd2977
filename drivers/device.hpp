// A device as the operator names it: a PCI address or a virtual device, each with optional arguments. A plain value.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace headway::drivers {

// The drivers that need treatment of their own.
enum class DeviceKind : std::uint8_t { pci, af_packet, af_xdp, tap, memif, other };

class Device {
 public:
  explicit Device(std::string_view text);

  [[nodiscard]] DeviceKind kind() const { return kind_; }
  // The name of its DPDK port. A PCI address is given its domain and put in lower case.
  [[nodiscard]] const std::string& name() const { return name_; }
  // True when the device sends and receives through an interface that the kernel already has.
  [[nodiscard]] bool borrows_interface() const { return kind_ == DeviceKind::af_packet || kind_ == DeviceKind::af_xdp; }

  [[nodiscard]] std::optional<std::string> argument(std::string_view key) const;
  [[nodiscard]] unsigned number(std::string_view key, unsigned absent) const;  // throws Error
  void set(std::string_view key, unsigned value);
  void set_default(std::string_view key, unsigned value);

  [[nodiscard]] std::string to_string() const;

 private:
  std::string name_;
  std::vector<std::string> arguments_;
  DeviceKind kind_ = DeviceKind::other;
};

}  // namespace headway::drivers
