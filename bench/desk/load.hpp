// What the clients ask of a worker, and through what kind of port. Plain values.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "engine/tcp/settings.hpp"

namespace headway::desk {

// What a load's work is divided by. Every packet of a download's clients is an ACK.
enum class Unit : std::uint8_t { request, ack, syn };

std::string_view name_of(Unit unit);

struct Load {
  std::string name;
  std::string_view summary;
  Unit unit = Unit::request;

  std::uint32_t connections = 256;
  std::uint32_t objects = 1;
  std::size_t body_size = 1024;
  std::string_view fields;  // of each request, after Host
  bool keep_alive = true;
  bool sack_and_timestamps = false;
  bool tls = false;
  tcp::Congestion congestion = tcp::Settings{}.congestion;

  bool offloads = false;  // of checksums and segmentation
  std::size_t workers = 1;
};

// A name, and then any of "+nic" and "+pair". Throws std::invalid_argument.
Load parse_load(std::string_view text);
std::string describe_loads();

}  // namespace headway::desk
