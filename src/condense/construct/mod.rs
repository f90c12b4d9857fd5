//! Makes any subset consistent, by growing it as FCNN does, and then prunes it.

pub mod frontier;
pub mod grow;
pub mod growth_limit;
pub mod near_ties;
pub mod prune;
pub mod weighted;
