// The sites in force, and those of earlier settings for as long as a response still belongs to one. It decides which
// site of a new configuration is which of the old, and so whose cache is kept. The control thread owns it.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "engine/config/config.hpp"
#include "engine/http/sites.hpp"
#include "engine/proxy/service.hpp"

namespace headway::edge {

class Roster {
 public:
  using Tables = std::vector<std::unique_ptr<http::SiteTable>>;

  // The services must outlive it.
  Roster(const std::vector<config::Site>& sites, origin::FileService& files, proxy::ProxyService& proxy);
  Roster(const Roster&) = delete;
  Roster& operator=(const Roster&) = delete;
  ~Roster();

  // Returns a table for each worker, or none if theirs would be the same. The workers are to exchange their own for
  // these, which go to keep_until_unused() before anything else is called. If it throws, nothing has changed.
  [[nodiscard]] Tables replace(const std::vector<config::Site>& sites, std::size_t workers);
  void keep_until_unused(Tables tables);
  // Frees what no response needs any more.
  void tidy();

  // In the order of the configuration.
  [[nodiscard]] std::span<const http::Site> sites() const { return current_.sites; }
  [[nodiscard]] const http::Route* route_to(std::string_view host) const { return routes_->find(host); }
  // Earlier editions of the sites that are not yet freed.
  [[nodiscard]] std::size_t lingering() const { return earlier_.size(); }

 private:
  class Enrolment;
  using Enrolments = std::vector<std::shared_ptr<Enrolment>>;  // one for each site, and null if it has no origins

  struct Edition {
    std::vector<http::Site> sites;
    Enrolments enrolments;
    Tables tables;  // once the workers have given them up
  };

  [[nodiscard]] Enrolments inherit(const std::vector<config::Site>& sites) const;
  [[nodiscard]] Edition enrol(const std::vector<config::Site>& sites);

  origin::FileService& files_;
  proxy::ProxyService& proxy_;
  Edition current_;
  std::unique_ptr<http::SiteTable> routes_;
  std::vector<Edition> earlier_;
};

}  // namespace headway::edge
