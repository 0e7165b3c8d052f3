"""Timetabling masters."""
