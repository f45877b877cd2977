#include "engine/config/tls_files.hpp"

#include <fmt/core.h>

#include "engine/config/site.hpp"

namespace headway::config {
namespace {

constexpr std::string_view certificate_example = R"("cert.pem")";
constexpr std::string_view key_example = R"("key.pem")";

// Messages name the path, so a secret that was pasted in its place must not get that far.
std::string read_path(const Value& value, const std::string& dir, std::string_view example) {
  const std::string& text = value.text(example);
  const bool hexadecimal = text.size() >= 64 && text.find_first_not_of("0123456789abcdefABCDEF") == std::string::npos;
  if (hexadecimal || text.find('\n') != std::string::npos || text.find("-----BEGIN") != std::string::npos) {
    value.refuse(fmt::format("this takes the path of a file, such as {}, and not what the file holds", example));
  }
  return path_from(dir, text);
}

template <typename Reader>
auto read_named_file(const Value& setting, const std::string& path, Reader reader) {
  try {
    return reader(path);
  } catch (const tls::FileFault& fault) {
    setting.refuse(fmt::format("{} {}", in_quotes(path), fault.what()));
  }
}

}  // namespace

void TlsFiles::note_use(const Value& setting) {
  if (!first_setting_) first_setting_ = setting;
}

void TlsFiles::read_ticket_keys(const Value& value) {
  note_use(value);
  config_.ticket_keys = read_path(value, config_.dir, R"("tickets.key")");
  ticket_secrets_ = read_named_file(value, *config_.ticket_keys, tls::read_ticket_secrets);
}

std::shared_ptr<const tls::Identity> TlsFiles::identity_in(const CertificateFiles& files, const Value& certificate,
                                                           const Value& key) {
  std::shared_ptr<const tls::Identity>& known = identities_[{files.certificate, files.key}];
  if (known) return known;

  tls::Identity identity;
  identity.chain = read_named_file(certificate, files.certificate, tls::read_chain);
  identity.key = read_named_file(key, files.key, tls::read_key);
  if (!is_key_of(identity.chain, identity.key)) {
    key.refuse(
        fmt::format("{} does not match the first certificate in {}; name the key that it was issued for, and "
                    "put the site's own certificate before its issuers'",
                    in_quotes(files.key), in_quotes(files.certificate)));
  }
  if (const std::optional<std::string> fault = validity_fault(identity.chain, now_)) {
    config_.faults.push_back(certificate.remark(fmt::format("{} {}", in_quotes(files.certificate), *fault)));
  }
  known = std::make_shared<const tls::Identity>(std::move(identity));
  return known;
}

void TlsFiles::read_certificates(const Value& table, Site& site) {
  const Value* certificate_list = table.find("certificate");
  const Value* key_list = table.find("key");
  if (certificate_list == nullptr && key_list == nullptr) return;
  if (key_list == nullptr) certificate_list->refuse(fmt::format("its key is missing; add key = {}", key_example));
  if (certificate_list == nullptr) {
    key_list->refuse(fmt::format("its certificate is missing; add certificate = {}", certificate_example));
  }
  note_use(*certificate_list);

  const std::vector<Value> certificates = certificate_list->one_or_more(certificate_example);
  const std::vector<Value> keys = key_list->one_or_more(key_example);
  if (keys.size() != certificates.size()) {
    key_list->refuse(
        fmt::format("this names {} and certificate names {}; give each certificate a key, in the same order",
                    keys.size(), certificates.size()));
  }

  tls::CertifiedSite& certified = sites_.emplace_back(tls::CertifiedSite{.hosts = site.hosts});
  Unique types;
  for (std::size_t i = 0; i < certificates.size(); ++i) {
    const Value& certificate = certificates[i];
    site.certificates.push_back({.certificate = read_path(certificate, config_.dir, certificate_example),
                                 .key = read_path(keys[i], config_.dir, key_example)});
    const CertificateFiles& files = site.certificates.back();
    const tls::Chain& chain = certified.identities.emplace_back(identity_in(files, certificate, keys[i]))->chain;
    types.claim(chain.key_type == tls::KeyType::rsa ? "an RSA certificate" : "an ECDSA certificate", certificate);
    if (const std::vector<std::string> hosts = hosts_left_out(chain, site.hosts); !hosts.empty()) {
      config_.warnings.push_back(
          certificate.remark(fmt::format("{} is not for {}, so clients will refuse it there",
                                         in_quotes(files.certificate), list_text(hosts, in_quotes))));
    }
  }
}

void TlsFiles::finish(const std::optional<Value>& listener) {
  if (!listener) {
    if (!first_setting_) return;
    config_.warnings.push_back(first_setting_->remark("no listener has tls = true, so this is not used"));
  } else if (sites_.empty()) {
    listener->refuse(
        fmt::format("no site has a certificate; add certificate = {} and key = {} to a [[site]] in "
                    "headway.toml",
                    certificate_example, key_example));
  } else {
    auto ticket_keys = std::make_shared<tls::TicketKeys>(std::move(ticket_secrets_));
    config_.credentials = std::make_shared<const tls::Credentials>(std::move(sites_), std::move(ticket_keys));
  }
}

std::string print_certificate_keys(const std::vector<CertificateFiles>& certificates) {
  if (certificates.empty()) return "";
  const auto paths = [&](std::string CertificateFiles::* member) {
    const auto path = [&](const CertificateFiles& files) { return in_quotes(files.*member); };
    return certificates.size() == 1 ? path(certificates.front()) : list_text(certificates, path);
  };
  return fmt::format("certificate = {}\nkey = {}\n", paths(&CertificateFiles::certificate),
                     paths(&CertificateFiles::key));
}

}  // namespace headway::config
