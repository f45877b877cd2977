// The kernel's interface under an af_packet or af_xdp port, whose drivers tell little about it. For the control thread.
#pragma once

#include <string>

namespace headway::drivers {

class KernelInterface {
 public:
  // Has the interface accept all multicast for as long as this object, or the process, lives. Throws Error.
  explicit KernelInterface(std::string name);
  KernelInterface(const KernelInterface&) = delete;
  KernelInterface& operator=(const KernelInterface&) = delete;
  ~KernelInterface();

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool running() const;
  [[nodiscard]] unsigned mtu() const;
  [[nodiscard]] unsigned receive_queues() const;
  [[nodiscard]] bool strips_vlan() const;
  // False if its IPv6 is off and it filters by reverse path, which with no address lets no IPv4 or ARP in.
  [[nodiscard]] bool takes_in_ip() const;

 private:
  std::string name_;
  int socket_;
};

}  // namespace headway::drivers
