#include "engine/config/site.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "engine/cache/fields.hpp"
#include "engine/config/quantity.hpp"
#include "engine/config/text.hpp"
#include "engine/config/tls_files.hpp"

namespace headway::config {
namespace {

constexpr Duration least_timeout = std::chrono::milliseconds{1};
constexpr Duration most_timeout = std::chrono::hours{24};
constexpr Duration most_lifetime = std::chrono::days{3650};
constexpr std::string_view origin_example = R"("http://127.0.0.1:8000")";

Words proxy_key_names() {
  return {"origin_ca", "connect_timeout", "origin_timeout", "default_lifetime", "max_lifetime", "query_in_key"};
}

bool is_host_name(std::string_view name) {
  if (name.starts_with('[') && name.ends_with(']')) {
    const auto address = wire::IpAddress::parse(name.substr(1, name.size() - 2));
    return address && address->family() == wire::Family::v6;
  }
  if (name.starts_with("*.")) name.remove_prefix(2);
  return !name.empty() && name.size() <= 253 && !name.starts_with('.') && !name.ends_with('.') &&
         name.find("..") == std::string_view::npos &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_.") == std::string_view::npos;
}

std::string read_host(const Value& value) {
  std::string host = folded(value.text(R"("example.com")"));
  if (host.ends_with('.')) host.pop_back();
  if (host != "*" && !is_host_name(host)) {
    value.refuse(fmt::format(R"({} is not a host name; use "example.com", "*.example.com" or "*", with no scheme, )"
                             "port or path, and an international name in its xn-- form",
                             value.written));
  }
  return host;
}

std::string read_root(const Value& value, const std::string& dir) {
  std::string root = path_from(dir, value.text(R"("www")"));
  std::error_code error;
  if (!std::filesystem::is_directory(root, error)) {
    value.refuse(fmt::format("{}: {}; name a folder that exists (a relative path starts at {})", in_quotes(root),
                             error ? error.message() : "not a folder", dir));
  }
  if (access(root.c_str(), X_OK) != 0) {
    value.refuse(fmt::format("{}: {}; let this user enter the folder", in_quotes(root), std::strerror(errno)));
  }
  return root;
}

// "HOST" or "HOST:PORT", in lower case.
std::string read_authority(const Value& value, std::string_view authority) {
  const std::size_t colon = authority.ends_with(']') ? std::string_view::npos : authority.rfind(':');
  const std::string_view host = authority.substr(0, colon);
  if (host.starts_with('*') || !is_host_name(host.ends_with('.') ? host.substr(0, host.size() - 1) : host)) {
    value.refuse(fmt::format(R"({} has no valid host; use a name, an IPv4 address, or an IPv6 one in brackets, as in )"
                             R"("http://[2001:db8::1]:8000")",
                             value.written));
  }
  if (colon == std::string_view::npos) return std::string{host};
  const std::uint64_t port = cache::parse_digits(authority.substr(colon + 1)).value_or(0);
  if (port < 1 || port > 65'535) value.refuse(fmt::format("{} has no valid port; use 1 to 65535", value.written));
  return fmt::format("{}:{}", host, port);
}

std::string read_origin(const Value& value) {
  const std::string url = folded(value.text(origin_example));
  // The message leaves the URL out, as it may hold a password.
  if (url.find('@') != std::string::npos) value.refuse(R"(an origin takes no user or password; remove "USER@")");
  if (!url.starts_with("http://") && !url.starts_with("https://")) {
    value.refuse(fmt::format(R"({} must start with "http://" or "https://", as in {})", value.written, origin_example));
  }
  const std::size_t start = url.find("//") + 2;
  const std::size_t end = std::min(url.find_first_of("/?#", start), url.size());
  std::string origin = url.substr(0, start) + read_authority(value, std::string_view{url}.substr(start, end - start));
  if (end < url.size() && url.substr(end) != "/") {
    value.refuse(fmt::format("{} has a path, query or fragment, but requests are forwarded as they come; use {}",
                             value.written, in_quotes(origin)));
  }
  return origin;
}

std::string read_ca_file(const Value& value, const std::string& dir) {
  std::string file = path_from(dir, value.text(R"("ca.pem")"));
  std::error_code error;
  if (!std::filesystem::is_regular_file(file, error)) {
    value.refuse(fmt::format("{}: {}; name a file of certificates (a relative path starts at {})", in_quotes(file),
                             error ? error.message() : "not a file", dir));
  }
  std::ifstream lines{file};
  if (!lines) value.refuse(fmt::format("{}: {}; let this user read the file", in_quotes(file), std::strerror(errno)));
  for (std::string line; std::getline(lines, line);) {
    if (line.find("-----BEGIN ") < line.size() && line.find("CERTIFICATE-----") < line.size()) return file;
  }
  value.refuse(
      fmt::format("{} has no certificate in PEM form, which starts with -----BEGIN CERTIFICATE-----", in_quotes(file)));
}

origin::UpstreamSettings read_upstream(const Value& table, const Value& list, const std::string& dir) {
  origin::UpstreamSettings upstream;
  Unique seen;
  for (const Value& value : list.one_or_more(origin_example)) {
    upstream.origins.push_back(read_origin(value));
    seen.claim(in_quotes(upstream.origins.back()), value);
  }
  if (upstream.origins.size() > origin::max_origins) list.refuse(fmt::format("list at most {}", origin::max_origins));
  if (const Value* value = table.find("origin_ca")) {
    if (std::ranges::none_of(upstream.origins, [](const std::string& url) { return url.starts_with("https:"); })) {
      value->refuse(R"(no origin of this site has a certificate to check; use "https://", or remove this line)");
    }
    upstream.ca_file = read_ca_file(*value, dir);
    upstream.ca_digest = std::hash<std::string>{}(read_text(upstream.ca_file));
  }
  if (const Value* value = table.find("connect_timeout")) {
    upstream.connect_timeout = read_duration(*value, least_timeout, most_timeout);
  }
  if (const Value* value = table.find("origin_timeout")) {
    upstream.origin_timeout = read_duration(*value, least_timeout, most_timeout);
  }
  return upstream;
}

cache::Policy read_policy(const Value& table) {
  cache::Policy policy;
  if (const Value* value = table.find("max_lifetime")) policy.max_lifetime = read_duration(*value, {}, most_lifetime);
  if (const Value* value = table.find("default_lifetime")) {
    policy.default_lifetime = read_duration(*value, {}, most_lifetime);
    if (*policy.default_lifetime > policy.max_lifetime) {
      value->refuse(fmt::format(R"({} is longer than max_lifetime, which is "{}"; shorten it, or lengthen that)",
                                value->written, duration_text(policy.max_lifetime)));
    }
  }
  if (const Value* value = table.find("query_in_key")) policy.query_in_key = value->boolean();
  return policy;
}

void check_added_name(const Value& table, const Value& field) {
  if (std::ranges::count(site_key_names(), field.key) > 0) {
    field.refuse("this key belongs to the site; move it above [site.add_fields]");
  }
  if (!cache::is_token(field.key)) {
    throw Error{
        fmt::format(R"({}: {}: {} is not a field name; use letters, digits and dashes, as in "X-Frame-Options")",
                    field.place, table.key, in_quotes(field.key))};
  }
  if (cache::is_hop_by_hop(field.key, {}) ||
      cache::is_among(field.key, {"content-length", "content-range", "content-encoding", "trailer", "date", "age"})) {
    field.refuse("this field describes one message or its connection, so it cannot be added to all; remove it");
  }
}

std::vector<AddedField> read_added_fields(const Value& table) {
  constexpr std::string_view example = R"("DENY")";
  if (table.kind != Value::Kind::table) {
    table.refuse(
        fmt::format("expected a table such as {{ X-Frame-Options = {} }}, but found {}", example, table.written));
  }
  std::vector<AddedField> fields;
  std::size_t size = 0;
  Unique names;
  for (const Value& field : table.children) {
    check_added_name(table, field);
    names.claim(in_quotes(folded(field.key)), field);
    for (const Value& value : field.one_or_more(example)) {
      const std::string_view text = trimmed(value.text(example));
      if (text.empty()) value.refuse("the value is blank; give one, or remove the field");
      if (!cache::is_field_text(text)) value.refuse(value.written + " has a control character; remove it");
      fields.push_back({.name = field.key, .value = std::string{text}});
      size += field.key.size() + text.size() + std::string_view{": \r\n"}.size();
    }
  }
  if (size > max_added_fields)
    table.refuse(fmt::format("these take {} bytes; keep them to {}", size, max_added_fields));
  return fields;
}

std::string print_added_fields(const std::vector<AddedField>& fields) {
  std::string text;
  for (auto field = fields.begin(); field != fields.end();) {
    const std::string& name = field->name;
    std::vector<std::string> values;
    for (; field != fields.end() && field->name == name; ++field) values.push_back(field->value);
    text += fmt::format("{} = {}\n", in_quotes(name),
                        values.size() == 1 ? in_quotes(values.front()) : list_text(values, in_quotes));
  }
  return text.empty() ? text : "\n[site.add_fields]\n" + text;
}

std::string print_proxy_keys(const origin::UpstreamSettings& upstream, const cache::Policy& policy) {
  const auto time = [](std::string_view key, Duration duration) {
    return fmt::format("{} = {}\n", key, in_quotes(duration_text(duration)));
  };
  std::string text = fmt::format("origin = {}\n", list_text(upstream.origins, in_quotes));
  if (!upstream.ca_file.empty()) text += fmt::format("origin_ca = {}\n", in_quotes(upstream.ca_file));
  text += time("connect_timeout", upstream.connect_timeout) + time("origin_timeout", upstream.origin_timeout);
  if (policy.default_lifetime) text += time("default_lifetime", *policy.default_lifetime);
  return text + time("max_lifetime", policy.max_lifetime) + fmt::format("query_in_key = {}\n", policy.query_in_key);
}

}  // namespace

Words site_key_names() {
  Words names{"hosts", "root", "origin", "add_fields", "certificate", "key"};
  for (const std::string_view name : proxy_key_names()) names.push_back(name);
  return names;
}

Site read_site(const Value& table, const std::string& dir, Unique& hosts) {
  Site site;
  for (const Value& value : table.require("hosts", R"(["*"])").nonempty_list(R"("*")")) {
    site.hosts.push_back(read_host(value));
    hosts.claim(in_quotes(site.hosts.back()), value);
  }
  if (const Value* origins = table.find("origin")) {
    if (table.find("root") != nullptr) origins->refuse("a site has a root or an origin, not both; remove one");
    site.upstream = read_upstream(table, *origins, dir);
    site.policy = read_policy(table);
  } else {
    site.root = read_root(table.require("root", fmt::format(R"("www", or else origin = {})", origin_example)), dir);
    for (const std::string_view key : proxy_key_names()) {
      if (const Value* value = table.find(key)) value->refuse("only a site with an origin takes this key; remove it");
    }
  }
  if (const Value* fields = table.find("add_fields")) site.add_fields = read_added_fields(*fields);
  return site;
}

std::string print_site_keys(const Site& site) {
  const std::string source = site.root.empty() ? print_proxy_keys(site.upstream, site.policy)
                                               : fmt::format("root = {}\n", in_quotes(site.root));
  return fmt::format("hosts = {}\n{}{}{}", list_text(site.hosts, in_quotes), source,
                     print_certificate_keys(site.certificates), print_added_fields(site.add_fields));
}

std::string path_from(const std::string& base, const std::string& path) {
  std::filesystem::path result;
  for (const std::filesystem::path& part : std::filesystem::absolute(std::filesystem::path{base} / path)) {
    if (!part.empty() && part != ".") result /= part;
  }
  return result;
}

}  // namespace headway::config
