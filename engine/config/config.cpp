#include "engine/config/config.hpp"

#include <fmt/core.h>
#include <sched.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "engine/config/access_log_keys.hpp"
#include "engine/config/layout.hpp"
#include "engine/config/limit_keys.hpp"
#include "engine/config/port.hpp"
#include "engine/config/quantity.hpp"
#include "engine/config/site.hpp"
#include "engine/config/text.hpp"
#include "engine/config/tls_files.hpp"
#include "engine/config/value.hpp"

namespace headway::config {
namespace {

namespace fs = std::filesystem;

constexpr std::uint64_t least_memory = 1ULL << 20U;
constexpr std::uint64_t most_memory = 16ULL << 40U;
constexpr std::uint64_t most_tls_memory = 64ULL << 30U;
constexpr std::uint32_t most_connections = 1U << 26U;
constexpr std::uint32_t least_packet_buffers = 1024;
constexpr std::uint32_t most_packet_buffers = 1U << 24U;
constexpr Duration longest_drain = std::chrono::hours{24};
// Evicted memory is free only after each worker has had two turns, and a fill waits for room no more than 250 ms.
constexpr Duration most_idle_sleep = std::chrono::milliseconds{10};

std::string main_file(const std::string& dir) {
  std::error_code error;
  if (fs::is_directory(dir, error)) return fs::path{dir} / "headway.toml";
  throw Error{
      fmt::format("{}: {}; give the folder that holds headway.toml", dir, error ? error.message() : "not a folder")};
}

std::vector<unsigned> read_cores(const Value& list) {
  std::vector<unsigned> cores;
  Unique seen;
  for (const Value& value : list.nonempty_list("1")) {
    cores.push_back(value.integer<unsigned>(0, CPU_SETSIZE - 1));
    seen.claim("core " + value.written, value);
  }
  return cores;
}

std::optional<std::string> read_control(const Value& top, const std::string& dir) {
  const Value* value = top.find("control");
  if (value == nullptr) return std::nullopt;
  return path_from(dir, value->text(R"("/run/headway/control.sock")"));
}

// Editors' backups and locks either end in something else or start with a dot.
std::vector<Port> read_ports(const fs::path& folder, PortClaims& claims) {
  std::set<std::string> files;
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator{folder, error}) {
    const std::string name = entry.path().filename();
    if (name.ends_with(".toml") && !name.starts_with('.')) files.insert(entry.path());
  }
  if (files.empty()) {
    throw Error{fmt::format("{}: {}; each port needs a file NAME.toml there, with device, addresses and [[listen]]",
                            folder.string(), error ? error.message() : "no port files")};
  }

  std::vector<Port> ports;
  ports.reserve(files.size());
  for (const std::string& file : files) {
    ports.push_back(read_port(file, claims));
    if (decode(ports.back().name) != ports.back().name) throw Error{file + ": the name is not UTF-8; rename the file"};
  }
  std::ranges::sort(ports, {}, &Port::name);
  return ports;
}

}  // namespace

Config load(const std::string& dir) {
  const Value top = parse_file(main_file(dir));
  top.allow_keys(main_key_names(), main_file_layout());

  Config config{.dir = path_from(".", dir)};
  config.cores = read_cores(top.require("cores", "[1]"));
  if (const Value* value = top.find("memory")) config.memory = read_size(*value, least_memory, most_memory);
  if (const Value* value = top.find("max_connections")) config.max_connections = value->integer(1U, most_connections);
  if (const Value* value = top.find("packet_buffers")) {
    config.packet_buffers = value->integer(least_packet_buffers, most_packet_buffers);
  }
  if (const Value* list = top.find("eal")) {
    constexpr std::string_view example = R"("--log-level=debug")";
    for (const Value& value : list->list(example)) config.eal.push_back(value.text(example));
  }
  if (const Value* value = top.find("metrics")) config.metrics = read_listen_address(*value);
  config.control = read_control(top, config.dir);
  if (const Value* value = top.find("idle_sleep")) config.idle_sleep = read_duration(*value, {}, most_idle_sleep);
  if (const Value* value = top.find("tls_memory")) config.tls_memory = read_size(*value, least_memory, most_tls_memory);
  if (const Value* value = top.find("drain_notice")) config.drain_notice = read_duration(*value, {}, longest_drain);
  if (const Value* value = top.find("drain_timeout")) config.drain_timeout = read_duration(*value, {}, longest_drain);
  config.access_log = read_access_log_keys(top, config.dir);
  const Value* limits = top.find("limits");
  if (limits != nullptr) limits->allow_keys(limit_key_names(), main_file_layout());
  config.limits = read_limit_keys(limits, config.max_connections);

  TlsFiles tls_files{config, std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now())};
  if (const Value* value = top.find("ticket_keys")) tls_files.read_ticket_keys(*value);
  Unique hosts;
  for (const Value& table : top.tables("site")) {
    table.allow_keys(site_key_names(), main_file_layout());
    config.sites.push_back(read_site(table, config.dir, hosts));
    tls_files.read_certificates(table, config.sites.back());
  }
  if (config.sites.empty()) top.refuse(R"(there is no site; add a [[site]] table with hosts = ["*"] and root = "www")");
  PortClaims claims;
  config.ports = read_ports(fs::path{dir} / "ports", claims);
  tls_files.finish(claims.tls);
  return config;
}

std::optional<std::string> load_control(const std::string& dir) {
  return read_control(parse_file(main_file(dir)), dir);
}

}  // namespace headway::config
