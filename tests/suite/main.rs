//! Tests of the command line, in one program so that they link once.

mod arrange;
mod attributes;
mod commands;
mod common;
mod doc;
mod export;
mod extremes;
mod faults;
mod grammars;
mod greenlab;
mod library;
mod light;
mod limits;
mod models;
mod newcomer;
mod outputs;
mod pictures;
mod positions;
mod projects;
mod release;
mod render;
mod series;
mod sharing;
mod site;
mod trees;
mod view;
